# Script behind embed_folder(): writes OUTPUT, a C file that holds the files below FOLDER.
file(GLOB_RECURSE names RELATIVE ${FOLDER} ${FOLDER}/*)
set(text "#include \"core/embedded.h\"\n")
set(rows "")
set(number 0)
foreach(name ${names})
  set(label ${SYMBOL}_${number})
  file(SIZE ${FOLDER}/${name} size)
  file(SHA1 ${FOLDER}/${name} digest)
  string(APPEND text
    "__asm__(\".pushsection .rodata\\n.globl ${label}\\n.hidden ${label}\\n${label}: "
    ".incbin \\\"${FOLDER}/${name}\\\"\\n.byte 0\\n.popsection\");\n"
    "extern const char ${label}[];\n")
  string(APPEND rows "    {\"${name}\", ${label}, ${size}, \"${digest}\"},\n")
  math(EXPR number "${number} + 1")
endforeach()
file(WRITE ${OUTPUT}
  "${text}const struct embedded_file ${SYMBOL}[] = {\n${rows}    {NULL, NULL, 0, NULL},\n};\n")
