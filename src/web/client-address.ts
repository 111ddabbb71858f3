import { isIPv4 } from 'node:net';
import ipaddr from 'ipaddr.js';

type Address = ipaddr.IPv4 | ipaddr.IPv6;

function parse(text: string): Address | undefined {
  // Some proxies append the port.
  const bare = /^\[(.+)\](?::\d+)?$/.exec(text)?.[1] ?? text.replace(/^([\d.]+):\d+$/, '$1');
  const withoutZone = bare.replace(/%.*/, '');
  return ipaddr.isValid(withoutZone) ? ipaddr.process(withoutZone) : undefined;
}

function parseRange(text: string): [Address, number] {
  const [address, bits] = ipaddr.parseCIDR(text.includes('/') ? text : `${text}/${text.includes(':') ? 128 : 32}`);
  // Callers are compared in their IPv4 form, so a range written as ::ffff:10.0.0.0/104 must be too.
  const mapped = address instanceof ipaddr.IPv6 && address.isIPv4MappedAddress() && bits >= 96;
  return mapped ? [address.toIPv4Address(), bits - 96] : [address, bits];
}

/** Makes the function that names the caller. `X-Forwarded-For` is read from the right, for as long as proxies vouch for it. */
export function clientAddressFinder(trustedProxies: string[]): (peer: string, forwardedFor: string) => string {
  const ranges = trustedProxies.map(parseRange);
  const trusted = (address: Address): boolean =>
    ranges.some((range) => address.kind() === range[0].kind() && address.match(range));

  return (peer, forwardedFor) => {
    if (!forwardedFor && isIPv4(peer)) return peer;
    let caller = parse(peer);
    if (!caller) return 'unknown';
    for (const hop of forwardedFor.split(',').toReversed()) {
      const earlier: Address | undefined = trusted(caller) ? parse(hop.trim()) : undefined;
      if (!earlier) break;
      caller = earlier;
    }
    return caller.toString();
  };
}

/** What a rate limit counts. One IPv6 customer holds a whole /64, and could move within it. */
export function networkOf(ip: string): string {
  const address = isIPv4(ip) ? undefined : parse(ip);
  if (!(address instanceof ipaddr.IPv6)) return ip;
  return `${new ipaddr.IPv6([...address.parts.slice(0, 4), 0, 0, 0, 0]).toString()}/64`;
}
