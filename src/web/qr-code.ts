import { renderSVG } from 'uqr';

/** An SVG of shapes alone, so a page may hold it unescaped. Scanners need the margin of four squares. */
export function qrCodeSvg(text: string): string {
  return renderSVG(text, { border: 4, pixelSize: 1 }).replace('<svg ', '<svg shape-rendering="crispEdges" ');
}
