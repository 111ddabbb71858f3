function luminance(color: string): number {
  const hex = color.length === 4 ? color.replaceAll(/\w/g, '$&$&') : color;
  const [red = 0, green = 0, blue = 0] = [1, 3, 5].map((start) => {
    const channel = Number.parseInt(hex.slice(start, start + 2), 16) / 255;
    return channel <= 0.040_45 ? channel / 12.92 : ((channel + 0.055) / 1.055) ** 2.4;
  });
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue;
}

/** White or black, whichever has more contrast by WCAG's formula. One of them always reaches 4.5 to 1. */
export function textColorOn(background: string): '#fff' | '#000' {
  const shifted = luminance(background) + 0.05;
  return 1.05 / shifted >= shifted / 0.05 ? '#fff' : '#000';
}
