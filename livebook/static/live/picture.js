// A figure's picture, with its verdict, and a badge on it that says when it is not the whole story.

import { paint } from "./display.js";

export class Picture {
  constructor(element) {
    this.element = element;
    this.box = element.querySelector(".live-picture");
    this.verdict = element.querySelector(".live-verdict");
    this.ownVerdict = this.verdict.textContent;
    this.extras = element.querySelector(".live-extras");
    this.badge = element.querySelector(".live-badge");
  }

  // The pixels, the verdict and the extras change together.
  show(frame) {
    if (!this.canvas) {
      const image = this.box.querySelector("img");
      this.canvas = Object.assign(document.createElement("canvas"), { role: "img", ariaLabel: image.alt });
      (image.closest("a") ?? image).replaceWith(this.canvas);
    }
    paint(this.canvas, frame);
    const ratio = this.canvas.width / this.canvas.height; // edited code may change it, rounding must not
    if (Math.abs(ratio / this.box.style.getPropertyValue("--ratio") - 1) > 0.01) this.box.style.setProperty("--ratio", ratio);
    this.showExtras(frame.extras);
    this.element.dataset.frames++;
    this.ownVerdict = frame.verdict === "Solving…" ? "This picture has no result." : frame.verdict;
    this.state(frame.verdict);
  }

  // The markup comes from extras.py, which escapes all text. Its room stays while a solve runs.
  showExtras(markup) {
    if (!markup && !this.extras.firstChild) return;
    this.extras.style.minHeight = markup ? "" : `${this.extras.getBoundingClientRect().height}px`;
    this.extras.innerHTML = markup;
  }

  // Takes back an error, or a promise of more, and leaves what is true of the picture.
  withdraw({ stopped = false } = {}) {
    if (stopped) this.ownVerdict = this.ownVerdict.replace(/(?<=\. )[^.]*…$/, "Stopped before the end.");
    if (this.verdict.textContent !== this.ownVerdict) this.state(this.ownVerdict);
  }

  state(verdict) {
    this.verdict.textContent = verdict;
    // The verdict's box may grow, but never shrinks back.
    this.verdict.style.minHeight = `${this.verdict.getBoundingClientRect().height}px`;
  }

  label(text, { progress, retry = false } = {}) {
    const [words, bar, button] = this.badge.children;
    this.badge.hidden = !text;
    words.textContent = text;
    bar.hidden = progress === undefined;
    bar.value = progress ?? 0;
    button.hidden = !retry;
  }
}
