import FakeTimers from '@sinonjs/fake-timers';
import { durationInMs } from '../../src/config/values.ts';

/** Call in a describe body. The date stands still during each test, for Portico and the library alike; timers run. */
export function controlledClock() {
  let clock;
  beforeEach('stop the clock', () => {
    clock = FakeTimers.install({ now: Date.now(), toFake: ['Date'] });
  });
  afterEach('release the clock', () => clock.uninstall());
  return {
    /** By milliseconds, or by a duration such as '15m'. */
    advance(amount) {
      clock.setSystemTime(Date.now() + (typeof amount === 'string' ? durationInMs(amount) : amount));
    },
  };
}
