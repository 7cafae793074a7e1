// Pictures that the build made for each position of one slider, to show until Python takes over.

const HEAD_START_MS = 3000; // a picture that hangs must not keep Python away

export class Flipbook {
  constructor({ slider, pages }, controls) {
    Object.assign(this, { slider, pages, controls, files: new Map() });
  }

  // Whether there is a picture for the present settings.
  covers() {
    return !this.controls.difference({ ...this.controls.defaults(), [this.slider]: this.controls.values()[this.slider] });
  }

  file(page, dark) {
    const address = dark ? page.dark : page.light;
    if (!this.files.has(address)) this.files.set(address, fetch(address).then((response) => response.blob()));
    return this.files.get(address);
  }

  // The frame for the present settings, or null if it does not arrive.
  async frame(dark) {
    const page = this.pages[this.controls.position(this.slider)];
    try {
      return { ...page, dark, bitmap: await createImageBitmap(await this.file(page, dark)) };
    } catch {
      return null;
    }
  }

  // Fetches every picture, the nearest first. Python should wait for this, or it would fill the line.
  fetchAll(dark) {
    const distance = (page) => Math.abs(this.pages.indexOf(page) - this.controls.position(this.slider));
    const files = [...this.pages].sort((a, b) => distance(a) - distance(b)).map((page) => this.file(page, dark));
    this.headStart ??= new Promise((resolve) => setTimeout(resolve, HEAD_START_MS));
    return Promise.race([Promise.allSettled(files), this.headStart]);
  }
}
