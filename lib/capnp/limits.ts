import { ConfigError } from "../common/errors.ts";
import { checkOptionNames, type OptionNames } from "../common/options.ts";

/** Bounds on the memory and the work that a peer can ask of us. Each must be above zero. */
export interface Limits {
  /**
   * The size of one message in bytes, whether it is sent or received.
   *
   * @default {64 MiB}
   */
  messageSize: number;
  /**
   * The number of segments in one message.
   *
   * @default {512}
   */
  segments: number;
  /**
   * The number of levels to which pointers may nest.
   *
   * @default {64}
   */
  nesting: number;
  /**
   * The number of bytes that may be visited while one message is read. Whatever this is set to, a
   * message may not cost much more than 64 times its own size.
   *
   * @default {64 MiB}
   */
  traversal: number;
  /**
   * The number of calls that may be open in each direction.
   *
   * @default {65536}
   */
  questions: number;
  /**
   * The number of capabilities that each side may hold of the other.
   *
   * @default {65536}
   */
  exports: number;
  /**
   * The number of the peer's calls that may run at once. Further ones fail as `overloaded`. A call
   * that is canceled counts until its handler has ended.
   *
   * @default {4096}
   */
  concurrentCalls: number;
  /**
   * The number of bytes that the parameters of the peer's running calls may take together. A call
   * that would pass it fails as `overloaded`, unless it is the only one.
   *
   * @default {256 MiB}
   */
  callBytes?: number;
  /**
   * The number of bytes that may wait for the peer: messages that it has not read, and results that
   * it has not finished with. Beyond it, new calls fail as `overloaded`. Beyond twice as much, the
   * large results of calls that were running already are dropped, and those calls fail.
   *
   * @default {256 MiB}
   */
  writeQueue: number;
}

const MIB = 2 ** 20;

export const DEFAULT_LIMITS: Readonly<Required<Limits>> = {
  messageSize: 64 * MIB,
  segments: 512,
  nesting: 64,
  traversal: 64 * MIB,
  questions: 65_536,
  exports: 65_536,
  concurrentCalls: 4096,
  callBytes: 256 * MIB,
  writeQueue: 256 * MIB,
};

const LIMIT_NAMES: OptionNames<Limits> = {
  messageSize: true,
  segments: true,
  nesting: true,
  traversal: true,
  questions: true,
  exports: true,
  concurrentCalls: true,
  callBytes: true,
  writeQueue: true,
};

/** The objects that `resolveLimits` has made. */
const resolvedLimits = new WeakSet<Partial<Limits>>();

/**
 * Checks the limits that a user gave, and fills in the default for each that is left out. Its own
 * result is given back as it is, so a vat can raise the limits of a connection that is running.
 */
export function resolveLimits(given: Partial<Limits> | undefined): Required<Limits> {
  if (given === undefined) return DEFAULT_LIMITS;
  if (resolvedLimits.has(given)) return given as Required<Limits>;
  checkOptionNames(given, LIMIT_NAMES);
  const limits = { ...DEFAULT_LIMITS };
  for (const name of Object.keys(limits) as (keyof Limits)[]) {
    const value = given[name] ?? DEFAULT_LIMITS[name];
    // The test is written this way round so that it also refuses NaN.
    if (!(value > 0)) throw new ConfigError(`The limit ${name} must be a number above 0`);
    limits[name] = value;
  }
  resolvedLimits.add(limits);
  return limits;
}
