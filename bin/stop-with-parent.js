// Preloaded by runNode. The channel closes when the parent dies; without this a server would live on and hold its port.
if (process.channel) {
  process.once('disconnect', () => process.kill(process.pid, 'SIGTERM'));
  process.channel.unref();
}

// Processes that the script forks inherit these arguments, and need their channel for themselves.
const position = process.execArgv.indexOf(__filename);
if (position > 0) process.execArgv.splice(position - 1, 2);
