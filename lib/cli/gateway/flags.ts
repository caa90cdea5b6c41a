// The flags that the commands of `btc gateway` share, and the checks of their values.

import type { HostAndPort } from "../../config/target.ts";
import { type FlagTable, UsageError } from "../command.ts";

const MAX_PORT = 65_535;
const HOST_AND_PORT = /^(?:([\w.-]+)|\[([\da-f.]*:[\da-f:.]*)\]):(\d{1,5})$/i;
const MS_OF_UNIT: Readonly<Record<string, number>> = {
  s: 1000,
  m: 60_000,
  h: 3_600_000,
  d: 86_400_000,
  w: 604_800_000,
};
/** A day, or a day with a time and its zone. A time without a zone would be a guess. */
const ISO_TIME = /^(\d{4}-\d\d-\d\d)(?:T\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d))?$/;

export const DIR_FLAG = {
  dir: { kind: "value", placeholder: "dir", help: "the gateway's folder, with its key and grants" },
} satisfies FlagTable;

/** Gives the value of a flag that must be there. */
export function required(flag: string, value: string | undefined): string {
  if (value === undefined || value === "") throw new UsageError(`The flag --${flag} is needed`);
  return value;
}

/** Reads `HOST:PORT`. The port may be 0. */
export function parseHostAndPort(flag: string, text: string): HostAndPort {
  const [, name, ipv6, digits] = HOST_AND_PORT.exec(text) ?? [];
  const port = Number(digits);
  if (port <= MAX_PORT) return { host: name ?? ipv6, port };
  throw new UsageError(`The flag --${flag} takes HOST:PORT, with an IPv6 host in brackets`);
}

/** Reads the address that goes into a URI. */
export function parsePublicAddress(text: string): HostAndPort {
  const address = parseHostAndPort("address", text);
  if (address.port > 0 && !isWildcard(address.host)) return address;
  throw new UsageError("The flag --address takes the host and port that clients connect to");
}

/** Whether a host stands for all of a machine's addresses. */
export function isWildcard(host: string): boolean {
  return host === "0.0.0.0" || /^[0:]+$/.test(host);
}

/** Reads a whole number that is at least `lowest`. */
export function parseLimit(flag: string, text: string, lowest: number): number {
  if (/^\d{1,9}$/.test(text) && Number(text) >= lowest) return Number(text);
  throw new UsageError(`The flag --${flag} takes a whole number, from ${lowest}`);
}

function timeOf(text: string, now: number): number {
  const [, count, unit] = /^(\d{1,9})([smhdw])$/.exec(text) ?? [];
  if (unit !== undefined) return now + Number(count) * MS_OF_UNIT[unit];
  const [, day] = ISO_TIME.exec(text) ?? [];
  // JavaScript would take 30 February for a day in March.
  const isDay = day !== undefined && new Date(day).toJSON()?.startsWith(day);
  return isDay ? Date.parse(text) : NaN;
}

/** Reads a span from now or a time, and gives the time in ISO 8601. */
export function parseExpiry(text: string, now: number): string {
  const time = new Date(timeOf(text, now));
  if (Number.isNaN(time.getTime())) {
    throw new UsageError(
      "The flag --expires takes a span such as 90s, 15m, 12h, 30d or 2w, " +
        "or a time such as 2030-01-31 or 2030-01-31T12:00Z",
    );
  }
  if (time.getTime() <= now) throw new UsageError("The time of --expires has passed");
  return time.toISOString();
}
