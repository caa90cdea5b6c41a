// The one model of a node's methods. Every reader fills it, and every emitter reads it.

/** What a number can count. */
export const UNITS = [
  "BTC",
  "BTC/kvB",
  "sat",
  "sat/vB",
  "sat/kvB",
  "unix-time",
  "seconds",
  "milliseconds",
  "microseconds",
] as const;
export type Unit = typeof UNITS[number];

export type Literal = string | number | boolean;

export interface NumberShape {
  kind: "number";
  unit?: Unit;
  isInteger?: boolean;
  /** The value may be over 2^53, where a JavaScript number loses digits. */
  isInt64?: boolean;
}

export interface StringShape {
  kind: "string";
  isHex?: boolean;
  /** Every value that the node can send here, if the set is closed. Only results have it. */
  values?: readonly string[];
  /** What those values are, such as `ScriptType`. Equal names in one spec mean equal values. */
  setName?: string;
  /** The string is a descriptor that the node wrote itself, and so has no multipath step. */
  isSinglePath?: boolean;
}

/** A boolean field whose value tells that some optional fields beside it are there. */
export interface Flag {
  name: string;
  presentIfTrue: readonly string[];
  presentIfFalse: readonly string[];
}

export interface ObjectShape {
  kind: "object";
  fields: Field[];
  /** The type of the value under any other key. A map has this and no fields. */
  rest?: Shape;
  /** The object is a map in which callers look up a key that may be missing. */
  isSparse?: boolean;
  /** Core's docs say "the same as…" here, so `fields` is incomplete. */
  isElided?: boolean;
  flag?: Flag;
}

/** The type of a JSON value. */
export type Shape =
  | { kind: "any" | "never" | "null" | "boolean" }
  | StringShape
  | NumberShape
  | { kind: "literal"; value: Literal }
  | { kind: "array"; item: Shape }
  | { kind: "tuple"; fields: Field[] }
  | ObjectShape
  | { kind: "union"; alternatives: Shape[] };

/** A member of an object or a tuple. The members of a tuple are named "0", "1" and so on. */
export interface Field {
  name: string;
  shape: Shape;
  optional: boolean;
  description: string;
  /** The default, as a JSON value. */
  default?: unknown;
  /** A default that only prose can give, such as "set by -addresstype". */
  defaultHint?: string;
}

/** A parameter of a method. */
export interface Param extends Field {
  /** The other names that the node accepts for it. */
  aliases: string[];
  /** Whether this is Core's own options object, whose members may be given by name. */
  isOptionsObject: boolean;
  /** Whether only the release has it. The development build refuses even a null in its place. */
  isReleaseOnly?: boolean;
}

/** One form of a method's result. */
export interface Variant {
  /** When the result has this form, in Core's words. It is empty if there is no other form. */
  condition: string;
  description: string;
  shape: Shape;
}

/** What is known of a result, beyond its variants, when one argument has a certain value. */
export interface Guarantee {
  /** An optional parameter, or a member of Core's own options object. */
  argument: string;
  /** Its value, or `undefined` if the guarantee holds only when the argument is left out. */
  value: Literal | undefined;
  /** Whether it holds when the argument is left out. */
  isDefault: boolean;
  /** A word or two for the name of the result's type. */
  label: string;
  /** The optional fields of the result that are then there. */
  present: readonly string[];
  /** The flag that the result then has, in place of its usual one. */
  flag?: Flag;
  /** The result, if it is then of another kind than the variants say. */
  shape?: Shape;
}

/** One JSON-RPC method. */
export interface Method {
  name: string;
  /** Core's category in lower case, or `hidden`. */
  category: string;
  description: string;
  params: Param[];
  variants: Variant[];
  /** Only a method with one variant has them. The first that applies to a call counts. */
  guarantees?: Guarantee[];
}

/** All that one node accepts and returns. */
export interface Spec {
  title: string;
  /** The node's version, such as `31.1.0`. */
  version: string;
  /** The release, such as `32.0`, whose additions this spec of a development build was given. */
  release?: string;
  methods: Method[];
}

/** Receives what is odd about a spec but does not stop the work. */
export type Warn = (message: string) => void;

/** Makes a field that has no description and no default. */
export function makeField(name: string, shape: Shape, optional = false): Field {
  return { name, shape, optional, description: "" };
}

/** Makes the shape of an object that has exactly these fields. */
export function objectOf(fields: Field[]): ObjectShape {
  return { kind: "object", fields };
}

/** The alternatives of a union. Any other shape is its own only alternative. */
export function alternativesOf(shape: Shape): Shape[] {
  return shape.kind === "union" ? shape.alternatives : [shape];
}

/** The union of `shapes`, with nested unions flattened and repeats dropped. */
export function unionOf(shapes: readonly Shape[]): Shape {
  if (shapes.length === 1) return shapes[0];
  const distinct = new Map<string, Shape>();
  for (const shape of shapes.flatMap(alternativesOf)) {
    distinct.set(JSON.stringify(shape), shape);
  }
  const alternatives = [...distinct.values()];
  if (alternatives.length === 0 || alternatives.some(({ kind }) => kind === "any")) {
    return { kind: "any" };
  }
  return alternatives.length === 1 ? alternatives[0] : { kind: "union", alternatives };
}

/** The shapes directly inside `shape`, apart from those of its fields. */
export function innerShapes(shape: Shape): Shape[] {
  if (shape.kind === "array") return [shape.item];
  if (shape.kind === "union") return shape.alternatives;
  if (shape.kind === "object" && shape.rest) return [shape.rest];
  return [];
}

/**
 * Calls `visit` for `shape` and for every shape inside it.
 *
 * `path` has a dot and a name for each field on the way, as in `.tx.fee`. Arrays, unions and maps
 * add nothing to it. `field` is the last field on that way.
 */
export function walkShape(
  shape: Shape,
  visit: (shape: Shape, path: string, field: Field | undefined) => void,
  path = "",
  field?: Field,
): void {
  visit(shape, path, field);
  if (shape.kind === "string" || shape.kind === "number" || shape.kind === "boolean") return;
  for (const inner of innerShapes(shape)) {
    walkShape(inner, visit, path, field);
  }
  if (shape.kind !== "object" && shape.kind !== "tuple") return;
  for (const member of shape.fields) {
    walkShape(member.shape, visit, `${path}.${member.name}`, member);
  }
}

/** The members of Core's own options object, or none if `param` is an ordinary parameter. */
export function optionsObjectMembers(param: Param): Field[] {
  if (!param.isOptionsObject) return [];
  const object = alternativesOf(param.shape).find((shape) => shape.kind === "object");
  return object?.fields ?? [];
}

/** Indexes methods or fields by their names. */
export function indexByName<T extends { name: string }>(items: readonly T[]): Map<string, T> {
  return new Map(items.map((item) => [item.name, item]));
}
