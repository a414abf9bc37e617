// Which part of the plane is on screen. A canvas's own transform has too few digits for a deep zoom.

export class View {
  /** (x, y) is at the middle of `width` × `height` pixels, and `scale` is in pixels per unit. */
  constructor(x, y, scale, width, height) {
    Object.assign(this, { x, y, scale, width, height });
  }

  /** Return the closest view that holds a window, [x0, y0, x1, y1]. */
  static holding([left, bottom, right, top], width, height) {
    const scale = Math.min(width / (right - left), height / (top - bottom));
    return new View((left + right) / 2, (bottom + top) / 2, scale, width, height);
  }

  get window() {
    return [this.xAt(0), this.yAt(this.height), this.xAt(this.width), this.yAt(0)];
  }

  holds([left, bottom, right, top]) {
    return this.across(left) > -1 && this.across(right) < this.width + 1
      && this.down(top) > -1 && this.down(bottom) < this.height + 1;
  }

  across(x) {
    return this.width / 2 + (x - this.x) * this.scale;
  }

  down(y) {
    return this.height / 2 - (y - this.y) * this.scale;
  }

  xAt(across) {
    return this.x + (across - this.width / 2) / this.scale;
  }

  yAt(down) {
    return this.y - (down - this.height / 2) / this.scale;
  }

  /** Return the view after the picture is dragged by some pixels. */
  dragged(across, down) {
    return new View(this.x - across / this.scale, this.y + down / this.scale, this.scale, this.width, this.height);
  }

  /** Return a magnified view in which one pixel stays where it is. */
  zoomed(factor, across, down) {
    const x = this.xAt(across) + (this.x - this.xAt(across)) / factor;
    const y = this.yAt(down) + (this.y - this.yAt(down)) / factor;
    return new View(x, y, this.scale * factor, this.width, this.height);
  }

  resized(width, height) {
    return new View(this.x, this.y, this.scale, width, height);
  }

  /** Return the same view in a screen's own pixels, of which there are `ratio` to one of the page's. */
  denser(ratio) {
    return new View(this.x, this.y, this.scale * ratio, Math.round(this.width * ratio), Math.round(this.height * ratio));
  }
}
