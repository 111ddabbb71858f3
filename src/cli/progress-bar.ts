const WIDTH = 30;

/** Draws over its own line on a terminal, and nowhere else. */
export function showProgress(fraction: number, text: string): void {
  if (!process.stderr.isTTY) return;
  const done = Math.round(Math.min(1, Math.max(0, fraction)) * WIDTH);
  process.stderr.write(
    `\r\u001B[K${'█'.repeat(done)}${'░'.repeat(WIDTH - done)} ${Math.floor(fraction * 100)}%  ${text}`,
  );
}

export function clearProgress(): void {
  if (process.stderr.isTTY) process.stderr.write('\r\u001B[K');
}
