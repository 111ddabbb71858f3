// Each names the ones after it too, so the order matters.
const BROWSERS = { Edge: /Edg/, Opera: /OPR\//, Firefox: /Firefox|FxiOS/, Chrome: /Chrome|CriOS/, Safari: /Safari/ };
const SYSTEMS = {
  Android: /Android/,
  iOS: /iPhone|iPad/,
  Windows: /Windows/,
  macOS: /Macintosh/,
  ChromeOS: /CrOS/,
  Linux: /Linux/,
};

/** Enough for a person to recognise their device. Only our own words come out, never the header's. */
export function describeDevice(userAgent: string | null): string | undefined {
  const names = [BROWSERS, SYSTEMS].flatMap(
    (table) => Object.entries(table).find(([, pattern]) => pattern.test(userAgent ?? ''))?.[0] ?? [],
  );
  return names.join(', ') || undefined;
}
