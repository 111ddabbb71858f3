/** Starts the id of every budget that counts guesses at this account, so that one reset clears them all. */
export function guessPrefix(userId: string): string {
  return `guess:${userId}:`;
}

/** Of those, the ones for codes. */
export function codeGuessPrefix(userId: string): string {
  return `${guessPrefix(userId)}factor:`;
}
