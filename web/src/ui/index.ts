export * from "./button";
export * from "./dialog";
export * from "./form";
export * from "./icon";
export * from "./layout";
export * from "./table";
export * from "./toast";
