import { ConfigError } from "../common/errors.ts";

/** What a peer may make us hold. */
export interface Limits {
  /** The bytes of one message, either way: 64 MiB. */
  messageSize: number;
  /** The segments of one message: 512. */
  segments: number;
  /** How deep pointers may nest: 64. */
  nesting: number;
  /** The bytes that reading one message may visit: 64 MiB, and at most 64 times its size. */
  traversal: number;
  /** The calls that may be open in each direction: 65,536. */
  questions: number;
  /** The capabilities that each side may hold of the other: 65,536. */
  exports: number;
  /** The peer's calls that may run at once: 4,096. More fail as `overloaded`. */
  concurrentCalls: number;
  /** The bytes that may wait to be written: 256 MiB. Beyond it, new calls fail as `overloaded`. */
  writeQueue: number;
}

export const DEFAULT_LIMITS: Readonly<Limits> = {
  messageSize: 64 * 2 ** 20,
  segments: 512,
  nesting: 64,
  traversal: 64 * 2 ** 20,
  questions: 65_536,
  exports: 65_536,
  concurrentCalls: 4096,
  writeQueue: 256 * 2 ** 20,
};

export function withDefaults(given: Partial<Limits> | undefined): Limits {
  if (given === undefined) return DEFAULT_LIMITS;
  const limits = { ...DEFAULT_LIMITS };
  for (const name of Object.keys(limits) as (keyof Limits)[]) {
    limits[name] = given[name] ?? limits[name];
    if (!(limits[name] > 0)) throw new ConfigError(`The limit ${name} must be a number above 0`);
  }
  return limits;
}
