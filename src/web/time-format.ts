/** With the zone's name, since a reader may be somewhere else. */
export function formatTime(time: number, language: string, timeZone?: string | null): string {
  const parts = {
    year: 'numeric',
    month: 'short',
    day: 'numeric',
    hour: '2-digit',
    minute: '2-digit',
    timeZoneName: 'short',
  } as const;
  try {
    return new Intl.DateTimeFormat(language, { ...parts, timeZone: timeZone ?? 'UTC' }).format(time);
  } catch {
    // The operator's file may be named for no real language, and an imported zone may be unknown.
    return new Intl.DateTimeFormat('en', { ...parts, timeZone: 'UTC' }).format(time);
  }
}
