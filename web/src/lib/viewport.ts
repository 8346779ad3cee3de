import { useLayoutEffect, useRef, useState } from "preact/hooks";

const MARGIN_PX = 200;
const DRAWN_PER_FRAME = 1;
const watchers = new WeakMap<Element, (near: boolean) => void>();
const changes = new Map<Element, boolean>();

/** A jump down the page fills the screen over a few frames, rather than in one long task. */
function applyChanges() {
  let drawn = 0;
  for (const [element, near] of changes) {
    if (near && ++drawn > DRAWN_PER_FRAME) continue;
    watchers.get(element)?.(near);
    changes.delete(element);
  }
  if (changes.size) applyAfterFrame();
}

/** Between frames, so that building a row and painting it are separate tasks. */
function applyAfterFrame() {
  requestAnimationFrame(() => setTimeout(applyChanges));
}

const observer = new IntersectionObserver(
  (entries) => {
    if (!changes.size) applyAfterFrame();
    for (const entry of entries) changes.set(entry.target, entry.isIntersecting);
  },
  { rootMargin: `${MARGIN_PX}px` },
);

/** Whether an element is on or near the screen. A large fleet draws only what is. */
export function useNearScreen<T extends Element>(initially: boolean) {
  const ref = useRef<T>(null);
  const [near, setNear] = useState(initially);
  useLayoutEffect(() => {
    const element = ref.current;
    if (!element) return;
    watchers.set(element, setNear);
    observer.observe(element);
    return () => observer.unobserve(element);
  }, []);
  return [ref, near] as const;
}

/** An element's width in pixels; 0 until it has been laid out. */
export function useWidth<T extends Element>() {
  const ref = useRef<T>(null);
  const [width, setWidth] = useState(0);
  useLayoutEffect(() => {
    const element = ref.current;
    if (!element) return;
    const sizer = new ResizeObserver(() =>
      requestAnimationFrame(() => setWidth(element.clientWidth)),
    );
    setWidth(element.clientWidth);
    sizer.observe(element);
    return () => sizer.disconnect();
  }, []);
  return [ref, width] as const;
}
