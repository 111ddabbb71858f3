import { expect } from 'chai';
import * as fc from 'fast-check';
import { settingsFolder } from './settings-folder.ts';

describe('${VAR} in the settings file', () => {
  const { load, problems, write } = settingsFolder();

  it('works in flow style, in quotes and inside a longer value', () => {
    const yaml = 'lockout: { attempts: ${N}, duration: "${N}m" }\ntrusted_proxies: [10.0.0.${N}]\nport: ${N}${N}1';
    expect(load(yaml, { N: '7' })).to.deep.include({
      lockout: { attempts: 7, duration: 420_000 },
      trusted_proxies: ['10.0.0.7'],
      port: 771,
    });
  });

  it('can stand for a whole list or group', () => {
    const env = { PROXIES: '::1, 10.0.0.1', LOG: '{"level":"warn"}', PORTICO_LOG__FORMAT: 'json' };
    expect(load('trusted_proxies: ${PROXIES}\nlog: ${LOG}', env)).to.deep.include({
      trusted_proxies: ['::1', '10.0.0.1'],
      log: { level: 'warn', format: 'json' },
    });
  });

  it('is left alone in comments and after $$', () => {
    expect(load('# ${A}\nbranding: { name: a$${B}$${c$$ } # ${D}').branding.name).to.equal('a${B}${c$$');
  });

  it('passes any value through unchanged, with no effect on other keys', () => {
    const pieces = fc.constantFrom('\nport: 1', '${B}', '$${', '$&', ' #', '"', "'", '}', ', ', '\\', ': ', '*a', '“');
    const property = fc.property(fc.array(pieces), fc.constantFrom('', '"', "'"), (parts, quote) => {
      const A = parts.join('') + 'x'.repeat(32);
      expect(load(`{ master_secret: ${quote}\${A}${quote} }`, { A })).to.include({ master_secret: A, port: 3000 });
    });
    fc.assert(property, { seed: 1 });
  });

  it('reads VAR_FILE, and lets the file use PORTICO_ names of its own', () => {
    const env = { PORTICO_MINE_FILE: write('name', 'Acme\n'), PORTICO_OURS: 'ID' };
    expect(load('branding:\n  name: ${PORTICO_MINE} ${PORTICO_OURS}', env).branding.name).to.equal('Acme ID');
    expect(problems('# ${PORTICO_OURS}', { PORTICO_OURS: 'ID' })).to.eql(['PORTICO_OURS: is not a known setting']);
  });

  it('names the variable when something is wrong', () => {
    const yaml = 'host: ${A}\nissuer: ${B}\nport: ${C}\ndata_dir: ${D}\nlog: { level: ${E:-info} }';
    expect(problems(yaml, { B: '', C: 'x', D: 'x', D_FILE: 'x', PORTICO_HOST: '::' })).to.eql([
      'line 1: host: needs the variable A, which is unset or empty',
      'line 2: issuer: needs the variable B, which is unset or empty',
      'line 3, from C: port: must be a whole number',
      'line 4: data_dir: both D and D_FILE are set; keep one',
      'line 5: log.level: has a ${ that is not of the form ${NAME}; write $${ for the characters themselves',
    ]);
  });
});
