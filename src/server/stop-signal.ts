export function nextStopSignal(): Promise<string> {
  return new Promise((resolve) => {
    // The listeners stay: npm and a terminal can each deliver the same Ctrl-C, and the second must not cut this short.
    for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => resolve(signal));
  });
}
