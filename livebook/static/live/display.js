// What figures and exercises show in the same way.

export const isDark = () => document.documentElement.dataset.theme === "dark";

export function paint(canvas, { bitmap, pixels, width, dark }) {
  const image = bitmap ?? new ImageData(new Uint8ClampedArray(pixels), width);
  if (canvas.width !== image.width || canvas.height !== image.height) {
    Object.assign(canvas, { width: image.width, height: image.height });
  }
  canvas.getContext("2d")[bitmap ? "drawImage" : "putImageData"](image, 0, 0);
  canvas.toggleAttribute("data-dark", dark);
}

export function loadingInWords({ loaded, total }) {
  if (!total) return "Loading Python…";
  const megabytes = Math.round(total / 1e6);
  if (loaded >= total) return "Starting Python…";
  return `Loading Python: ${Math.min(Math.floor(loaded / 1e6), megabytes)} of ${megabytes} MB…`;
}

export function whenNear(element, action) {
  const observer = new IntersectionObserver(
    (entries) => {
      if (!entries.some((entry) => entry.isIntersecting)) return;
      observer.disconnect();
      action();
    },
    { rootMargin: "600px" },
  );
  observer.observe(element);
}

// A mouse that moves over an element, or the keyboard's focus in it. A finger may only be scrolling.
export function onInterest(element, action) {
  const once = new AbortController();
  const notice = (event) => {
    if (event.pointerType === "touch") return;
    once.abort();
    action();
  };
  for (const type of ["pointermove", "focusin"]) element.addEventListener(type, notice, { signal: once.signal });
}
