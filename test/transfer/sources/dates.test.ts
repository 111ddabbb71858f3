import { expect } from 'chai';
import * as fc from 'fast-check';
import { parseTime } from '../../../src/transfer/sources/values/dates.ts';

const RUN = { seed: 20_240_229, numRuns: 200 };
const moments = fc.integer({ min: 400_000_000, max: 4_000_000_000 }).map((seconds) => new Date(seconds * 1000));

describe('dates in an export', () => {
  it('reads the same moment from every usual spelling', () => {
    const styles = [
      ['de-DE', { day: '2-digit', month: '2-digit' }],
      ['en-GB', { day: '2-digit', month: '2-digit' }, 'dmy'],
      ['en-US', { day: 'numeric', month: 'numeric' }, 'mdy'],
      ['en-US', { day: 'numeric', month: 'long' }],
      ['en-GB', { day: 'numeric', month: 'short' }],
    ].map(([locale, date, order]) => {
      const clock = { hour: 'numeric', minute: '2-digit', second: '2-digit', timeZone: 'UTC' };
      return [new Intl.DateTimeFormat(locale, { year: 'numeric', ...date, ...clock }), order];
    });
    const property = fc.property(moments, (date) => {
      const [time, iso] = [date.getTime(), date.toISOString()];
      const spellings = [
        time,
        String(time / 1000),
        iso,
        iso.slice(0, 19).replace('T', ' '),
        iso.slice(0, 19).replaceAll(/\D/g, ''),
        new Date(time + 19_800_000).toISOString().replace('Z', '+05:30'),
        date.toUTCString(),
        (time / 86_400_000 + 25_569).toFixed(7),
        { $date: { $numberLong: String(time) } },
      ];
      for (const spelling of spellings) expect(parseTime(spelling), String(spelling)).to.equal(time);
      for (const [style, order] of styles)
        expect(parseTime(style.format(date), order), style.format(date)).to.equal(time);
    });
    fc.assert(property, RUN);
  });

  it('never guesses whether the day or the month comes first', () => {
    const property = fc.property(moments, (date) => {
      const [year, month, day] = [date.getUTCFullYear(), date.getUTCMonth() + 1, date.getUTCDate()];
      const expected = day > 12 || day === month ? Date.UTC(year, month - 1, day) : 'ambiguous';
      expect(parseTime(`${day}/${month}/${year}`)).to.equal(expected);
      expect(parseTime(`${month}/${day}/${year}`)).to.equal(expected);
    });
    fc.assert(property, RUN);
  });

  it('answers any value with a whole number or a reason', () => {
    const property = fc.property(fc.oneof(fc.jsonValue(), fc.stringMatching(/^[\d./: T+-]{1,24}$/)), (value) => {
      const time = parseTime(value);
      return Number.isSafeInteger(time) || [null, 'unreadable', 'ambiguous'].includes(time);
    });
    fc.assert(property, RUN);
  });

  it('takes zero dates as never, and refuses impossible ones', () => {
    for (const never of ['', 0, '0', '0000-00-00 00:00:00', '0001-01-01 00:00:00'])
      expect(parseTime(never)).to.equal(null);
    for (const bad of ['2023-02-29', '31.04.2024', '2024-01-01 25:00', 'soon', '1', '2024', true]) {
      expect(parseTime(bad), String(bad)).to.equal('unreadable');
    }
    expect(parseTime('31/12/2024', 'mdy')).to.equal('unreadable');
  });
});
