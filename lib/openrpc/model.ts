// The one model that every reader fills and every emitter reads.

/** What a number counts. */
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
  whole?: boolean;
  /** It may pass 2^53. */
  wide?: boolean;
}

export interface ObjectShape {
  kind: "object";
  fields: Field[];
  /** The value of any other key. A map is an object that has only this. */
  rest?: Shape;
  /** A map that is read by key, and may lack the key. */
  sparse?: boolean;
  /** Core's docs say "the same as…" here, so `fields` is incomplete. */
  elided?: boolean;
}

/** The type of a JSON value. */
export type Shape =
  | { kind: "any" | "never" | "null" | "boolean" }
  | { kind: "string"; hex?: boolean }
  | NumberShape
  | { kind: "literal"; value: Literal }
  | { kind: "array"; item: Shape }
  | { kind: "tuple"; fields: Field[] }
  | ObjectShape
  | { kind: "union"; options: Shape[] };

/** A member of an object or a tuple. */
export interface Field {
  name: string;
  shape: Shape;
  optional: boolean;
  description: string;
  /** The default, as JSON. */
  default?: unknown;
  /** A default that only prose can give, such as "set by -addresstype". */
  defaultHint?: string;
}

export interface Param extends Field {
  aliases: string[];
  /** Whether this is Core's own options object, whose members may be given by name. */
  named: boolean;
}

/** One form of a result. */
export interface Variant {
  /** When the result has this form, in Core's words; "" if it has no other. */
  condition: string;
  description: string;
  shape: Shape;
}

export interface Method {
  name: string;
  /** Core's category in lower case, or `hidden`. */
  category: string;
  description: string;
  params: Param[];
  variants: Variant[];
}

export interface Spec {
  title: string;
  /** The node's version, such as `31.1.0`. */
  version: string;
  methods: Method[];
}

/** Receives what is odd about a spec but does not stop the work. */
export type Warn = (message: string) => void;

/** The alternatives of a shape: itself, unless it is a union. */
export function optionsOf(shape: Shape): Shape[] {
  return shape.kind === "union" ? shape.options : [shape];
}

/** The flat union of `shapes`, without repeats. */
export function unionOf(shapes: readonly Shape[]): Shape {
  if (shapes.length === 1) return shapes[0];
  const distinct = new Map(shapes.flatMap(optionsOf).map((each) => [JSON.stringify(each), each]));
  const options = [...distinct.values()];
  if (options.length === 0 || options.some(({ kind }) => kind === "any")) return { kind: "any" };
  return options.length === 1 ? options[0] : { kind: "union", options };
}

export function field(name: string, shape: Shape, optional = false): Field {
  return { name, shape, optional, description: "" };
}

/** The shapes directly inside `shape`, apart from those of its fields. */
export function innerShapes(shape: Shape): Shape[] {
  if (shape.kind === "array") return [shape.item];
  if (shape.kind === "union") return shape.options;
  return shape.kind === "object" && shape.rest ? [shape.rest] : [];
}

/** Visits every shape in `shape`, with the names that lead to it and the field that holds it. */
export function walk(
  shape: Shape,
  visit: (shape: Shape, path: string, holder: Field | undefined) => void,
  path = "",
  holder?: Field,
): void {
  visit(shape, path, holder);
  for (const inner of innerShapes(shape)) walk(inner, visit, path, holder);
  if (shape.kind !== "object" && shape.kind !== "tuple") return;
  for (const each of shape.fields) walk(each.shape, visit, `${path}.${each.name}`, each);
}

/** The members of Core's own options object, if `param` is that. */
export function namedMembers({ named, shape }: Param): Field[] {
  return (named && optionsOf(shape).find((each) => each.kind === "object")?.fields) || [];
}
