// Where the fields of schema.capnp lie. `capnp compile -ocapnp schema.capnp` prints these numbers.
//
// There is one table for each struct, with only the fields that we read. A name that ends in
// `Pointer` gives an index among the struct's pointers, and any other field is given by its first
// bit. `which` is the tag of a union, and the values of that tag are in a table of their own.

import type { Primitives } from "../schema.ts";

export const REQUEST = {
  nodesPointer: 0,
  requestedFilesPointer: 1,
  sourceInfoPointer: 3,
} as const;

export const REQUESTED_FILE = { id: 0 } as const;

export const SOURCE_INFO = { id: 0, docCommentPointer: 0, membersPointer: 1 } as const;

export const SOURCE_INFO_MEMBER = { docCommentPointer: 0 } as const;

export const NODE = {
  id: 0,
  which: 96,
  scopeId: 128,
  displayNamePointer: 0,
  annotationsPointer: 2,
  parametersPointer: 5,
  struct: {
    dataWordCount: 112,
    pointerCount: 192,
    discriminantCount: 240,
    discriminantOffset: 256,
    fieldsPointer: 3,
  },
  enum: { enumerantsPointer: 3 },
  interface: { methodsPointer: 3, superclassesPointer: 4 },
  const: { typePointer: 3, valuePointer: 4 },
} as const;

export const NODE_TAG = { file: 0, struct: 1, enum: 2, interface: 3, const: 4 } as const;

export const NODE_PARAMETER = { namePointer: 0 } as const;

export const FIELD = {
  /** The default is `NO_DISCRIMINANT`, and the value is stored XORed with it. */
  discriminantValue: 16,
  which: 64,
  namePointer: 0,
  annotationsPointer: 1,
  slot: { offset: 32, hadExplicitDefault: 128, typePointer: 2, defaultValuePointer: 3 },
  group: { typeId: 128 },
} as const;

export const FIELD_TAG = { slot: 0, group: 1 } as const;

/** The `discriminantValue` of a field that is not in a union. */
export const NO_DISCRIMINANT = 0xffff;

/** The size of a union's tag. A `discriminantOffset` counts in units of this size. */
export const DISCRIMINANT_BITS = 16;

export const ENUMERANT = { namePointer: 0, annotationsPointer: 1 } as const;

export const SUPERCLASS = { id: 0, brandPointer: 0 } as const;

export const INTERFACE_METHOD = {
  paramStructType: 64,
  resultStructType: 128,
  namePointer: 0,
  paramBrandPointer: 2,
  resultBrandPointer: 3,
} as const;

export const TYPE = {
  which: 0,
  list: { elementTypePointer: 0 },
  /** An enum, a struct and an interface all have these two fields in the same place. */
  named: { typeId: 64, brandPointer: 0 },
  anyPointer: {
    which: 64,
    unconstrained: { which: 80 },
    parameter: { parameterIndex: 80, scopeId: 128 },
  },
} as const;

/** The built-in types. The index of each is its tag in a Type, and also in a Value. */
export const BUILT_IN_TYPES: readonly (keyof Primitives)[] = [
  "void",
  "bool",
  "int8",
  "int16",
  "int32",
  "int64",
  "uint8",
  "uint16",
  "uint32",
  "uint64",
  "float32",
  "float64",
  "text",
  "data",
];

/** The tags that follow those of the built-in types. A Value has the same ones. */
export const TYPE_TAG = { list: 14, enum: 15, struct: 16, interface: 17, anyPointer: 18 } as const;

export const ANY_POINTER_TAG = { unconstrained: 0, parameter: 1 } as const;

export const UNCONSTRAINED_TAG = { capability: 3 } as const;

export const BRAND = { scopesPointer: 0 } as const;

export const BRAND_SCOPE = { scopeId: 0, which: 64, bindPointer: 0 } as const;

export const BRAND_SCOPE_TAG = { bind: 0, inherit: 1 } as const;

export const BRAND_BINDING = { which: 0, typePointer: 0 } as const;

export const BRAND_BINDING_TAG = { unbound: 0, type: 1 } as const;

/** A scalar follows the tag, at the first bit that is a multiple of the scalar's size. */
export const VALUE = { which: 0, contentPointer: 0 } as const;

export const ANNOTATION = { id: 0, valuePointer: 0 } as const;

// The rest belongs to compat/json.capnp.

export const JSON_ANNOTATION_ID = {
  name: 0xfa5b1fd61c2e7c3dn,
  flatten: 0x82d3e852af0336bfn,
  discriminator: 0xcfa794e8d19a0162n,
  base64: 0xd7d879450a253e4bn,
  hex: 0xf061e22f0ae5c7b5n,
} as const;

export const FLATTEN_OPTIONS = { prefixPointer: 0 } as const;

export const DISCRIMINATOR_OPTIONS = { namePointer: 0, valueNamePointer: 1 } as const;

/** The id of the struct `Value` of json.capnp. */
export const JSON_VALUE_ID = 0xa3fa7845f919dd83n;
