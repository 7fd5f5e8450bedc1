// Between metres on the site, where y points up, and pixels on the map.

const PADDING_PX = 16;
const MOST_ZOOM = 500;

/** The smallest of 1, 2, 5, 10, 20 and so on that is at least `value`. */
export function roundStep(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= value);
}

const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

export class Viewport {
  width = 0;
  height = 0;
  zoom = 1;
  #bounds = [0, 0, 1, 1];
  #centre = [0.5, 0.5];

  /** Pixels per metre. */
  get scale() {
    const [left, bottom, right, top] = this.#bounds;
    const room = (pixels) => Math.max(pixels - 2 * PADDING_PX, 1);
    return this.zoom * Math.min(room(this.width) / (right - left), room(this.height) / (top - bottom));
  }

  setBounds(bounds) {
    this.#bounds = bounds;
    this.centreOn(...this.#centre);
  }

  /** A function from metres to pixels, for the view as it is now. */
  projection() {
    const { scale, width, height } = this;
    const [centreX, centreY] = this.#centre;
    return (x, y) => [width / 2 + (x - centreX) * scale, height / 2 - (y - centreY) * scale];
  }

  /** Never so far that the site leaves the view. At zoom 1 that is the site's own centre. */
  centreOn(x, y) {
    const [left, bottom, right, top] = this.#bounds;
    const within = (value, low, high) => {
      const margin = (high - low) / 2 / this.zoom ** 2;
      return clamp(value, low + margin, high - margin);
    };
    this.#centre = [within(x, left, right), within(y, bottom, top)];
  }

  pan(rightPx, downPx) {
    this.centreOn(this.#centre[0] - rightPx / this.scale, this.#centre[1] + downPx / this.scale);
  }

  /** The spot under the given pixel stays there. */
  zoomBy(factor, x = this.width / 2, y = this.height / 2) {
    const before = this.zoom;
    this.zoom = clamp(before * factor, 1, MOST_ZOOM);
    const growth = this.zoom / before - 1;
    this.pan((this.width / 2 - x) * growth, (this.height / 2 - y) * growth);
  }
}
