// Where the fields of rpc.capnp lie. `capnp compile -ocapnp rpc.capnp` prints these numbers.
//
// There is one table for each struct. A name that ends in `Pointer` gives an index among the
// struct's pointers, and any other field is given by its first bit. `which` is the tag of the
// struct's union, and the values of that tag are in the table that follows.

/** The size of a struct: the words of its data section, and the number of its pointers. */
export interface StructSize {
  readonly words: number;
  readonly pointers: number;
}

export const MESSAGE = {
  size: { words: 1, pointers: 1 },
  which: 0,
  bodyPointer: 0,
} as const;

/** The numbers that are missing belong to obsolete messages, or to those beyond Level 1. */
export const MESSAGE_TAG = {
  unimplemented: 0,
  abort: 1,
  call: 2,
  return: 3,
  finish: 4,
  resolve: 5,
  release: 6,
  bootstrap: 8,
  disembargo: 13,
} as const;

export const BOOTSTRAP = {
  size: { words: 1, pointers: 1 },
  questionId: 0,
  /** The schema calls it `deprecatedObjectId`. */
  objectIdPointer: 0,
} as const;

export const CALL = {
  size: { words: 3, pointers: 3 },
  questionId: 0,
  methodId: 32,
  sendResultsTo: 48,
  interfaceId: 64,
  targetPointer: 0,
  paramsPointer: 1,
} as const;

export const SEND_RESULTS_TO = { caller: 0, yourself: 1 } as const;

export const RETURN = {
  size: { words: 2, pointers: 1 },
  answerId: 0,
  /** The default is true, so the bit is set for false. */
  releaseParamCaps: 32,
  noFinishNeeded: 33,
  which: 48,
  takeFromOtherQuestion: 64,
  resultsPointer: 0,
  exceptionPointer: 0,
} as const;

export const RETURN_TAG = {
  results: 0,
  exception: 1,
  canceled: 2,
  resultsSentElsewhere: 3,
  takeFromOtherQuestion: 4,
} as const;

export const FINISH = {
  size: { words: 1, pointers: 0 },
  questionId: 0,
  /** The default is true, so the bit is set for false. */
  releaseResultCaps: 32,
} as const;

export const RESOLVE = {
  size: { words: 1, pointers: 1 },
  promiseId: 0,
  which: 32,
  capPointer: 0,
  exceptionPointer: 0,
} as const;

export const RESOLVE_TAG = { cap: 0, exception: 1 } as const;

export const RELEASE = {
  size: { words: 1, pointers: 0 },
  id: 0,
  referenceCount: 32,
} as const;

export const DISEMBARGO = {
  size: { words: 1, pointers: 1 },
  /** Both `senderLoopback` and `receiverLoopback` keep their value here. */
  embargoId: 0,
  context: 32,
  targetPointer: 0,
} as const;

export const DISEMBARGO_CONTEXT = { senderLoopback: 0, receiverLoopback: 1 } as const;

export const MESSAGE_TARGET = {
  size: { words: 1, pointers: 1 },
  importedCap: 0,
  which: 32,
  promisedAnswerPointer: 0,
} as const;

export const MESSAGE_TARGET_TAG = { importedCap: 0, promisedAnswer: 1 } as const;

export const PAYLOAD = {
  size: { words: 0, pointers: 2 },
  contentPointer: 0,
  capTablePointer: 1,
} as const;

export const CAP_DESCRIPTOR = {
  size: { words: 1, pointers: 1 },
  which: 0,
  /** `senderHosted`, `senderPromise` and `receiverHosted` all keep their value here. */
  id: 32,
  receiverAnswerPointer: 0,
  thirdPartyHostedPointer: 0,
} as const;

export const CAP_DESCRIPTOR_TAG = {
  none: 0,
  senderHosted: 1,
  senderPromise: 2,
  receiverHosted: 3,
  receiverAnswer: 4,
  thirdPartyHosted: 5,
} as const;

export const THIRD_PARTY_CAP_DESCRIPTOR = { vineId: 0 } as const;

export const PROMISED_ANSWER = {
  size: { words: 1, pointers: 1 },
  questionId: 0,
  transformPointer: 0,
} as const;

/** One step of a promised answer's `transform`. */
export const TRANSFORM_OP = {
  size: { words: 1, pointers: 0 },
  which: 0,
  getPointerField: 16,
} as const;

export const TRANSFORM_OP_TAG = { noop: 0, getPointerField: 1 } as const;

export const EXCEPTION = {
  /** The schema has a second pointer, for a stack trace, which we never send. */
  size: { words: 1, pointers: 1 },
  /** The value is an index in `EXCEPTION_KINDS`. */
  type: 32,
  reasonPointer: 0,
} as const;
