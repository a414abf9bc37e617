// Shade triangles pixel by pixel. A canvas cannot blend across one, and WebGL is often missing on remote desktops.

const OVERLAP = 1e-6; // In pixels. Rounding must not leave a gap along an edge that two triangles share.

/** Return an image of a field's triangles, in the colours of a shading. It is clear elsewhere. */
export function shaded({ points, triangles }, { levels, colours }, view) {
  const image = new ImageData(view.width, view.height);
  const target = { pixels: new Uint32Array(image.data.buffer), width: view.width, height: view.height, colours };
  const corner = (index) => ({
    x: view.across(points[2 * index]),
    y: view.down(points[2 * index + 1]),
    level: levels[index],
  });
  for (let first = 0; first < triangles.length; first += 3) {
    shadeTriangle(target, corner(triangles[first]), corner(triangles[first + 1]), corner(triangles[first + 2]));
  }
  return image;
}

/** A pixel belongs to a triangle if its centre does. */
function shadeTriangle({ pixels, width, height, colours }, a, b, c) {
  const firstRow = Math.max(0, Math.ceil(Math.min(a.y, b.y, c.y) - 0.5));
  const lastRow = Math.min(height - 1, Math.floor(Math.max(a.y, b.y, c.y) - 0.5));
  const twiceArea = (b.x - a.x) * (c.y - a.y) - (c.x - a.x) * (b.y - a.y);
  if (firstRow > lastRow || twiceArea === 0) return;
  const slopeAcross = ((b.level - a.level) * (c.y - a.y) - (c.level - a.level) * (b.y - a.y)) / twiceArea;
  const slopeDown = ((c.level - a.level) * (b.x - a.x) - (b.level - a.level) * (c.x - a.x)) / twiceArea;
  const lastColour = colours.length - 1;

  for (let row = firstRow; row <= lastRow; row += 1) {
    const y = row + 0.5;
    const span = { left: Infinity, right: -Infinity };
    widen(span, a, b, y);
    widen(span, b, c, y);
    widen(span, c, a, y);
    const firstColumn = Math.max(0, Math.ceil(span.left - 0.5 - OVERLAP));
    const lastColumn = Math.min(width - 1, Math.floor(span.right - 0.5 + OVERLAP));
    for (let column = firstColumn; column <= lastColumn; column += 1) {
      const level = a.level + slopeAcross * (column + 0.5 - a.x) + slopeDown * (y - a.y);
      pixels[row * width + column] = colours[Math.max(0, Math.min(lastColour, Math.floor(level * colours.length)))];
    }
  }
}

/** Widen a span to where an edge crosses the height y, if it does. */
function widen(span, from, to, y) {
  const share = (y - from.y) / (to.y - from.y);
  if (!(share >= 0 && share <= 1)) return; // So also for the NaN of a level edge.
  const x = from.x + share * (to.x - from.x);
  span.left = Math.min(span.left, x);
  span.right = Math.max(span.right, x);
}
