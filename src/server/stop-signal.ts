let signalled: Promise<string> | undefined;

/** From the first call on, a stop signal resolves this instead of ending the process. */
export function stopSignal(): Promise<string> {
  return (signalled ??= new Promise((resolve) => {
    // The listeners stay: npm and a terminal can each deliver the same Ctrl-C, and the second must not cut this short.
    for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => resolve(signal));
  }));
}
