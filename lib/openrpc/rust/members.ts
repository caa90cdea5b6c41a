// Writes the members of structs and enums, for results and for parameters alike.

import { Namespace } from "../../emit/identifiers.ts";
import { jsonKindOf } from "./shapes.ts";
import type { Shape } from "../model.ts";
import { variantName } from "./names.ts";
import { docComment, INDENT, literal } from "./syntax.ts";

/** A field of a struct. */
export interface Member {
  name: string;
  type: string;
  doc: string;
  /** What goes inside `#[serde(…)]`. */
  attributes?: string[];
}

/** What the variant for each kind of value is called, unless the field has a better name for it. */
const KIND_NAMES: Readonly<Record<string, string>> = {
  array: "List",
  arrays: "Lists",
  tuple: "Tuple",
  boolean: "Bool",
  number: "Number",
  string: "Text",
  object: "Object",
};

const HEIGHT_OR_HASH = { number: "Height", string: "Hash" };
const DESCRIPTOR = { string: "Descriptor", object: "Ranged" };
const INDEX_OR_ADDRESS = { number: "Index", string: "Address" };

/** The names of variants, by the field or parameter that holds the union and the kind of value. */
const VARIANT_NAMES: ReadonlyMap<string, Readonly<Record<string, string>>> = new Map(
  Object.entries<Record<string, string>>({
    deriveaddresses: { array: "SinglePath", arrays: "Multipath" },
    descriptors: DESCRIPTOR,
    hash_or_height: HEIGHT_OR_HASH,
    range: { number: "End", tuple: "Between" },
    recipients: { string: "Address" },
    rollback: HEIGHT_OR_HASH,
    scanning: { object: "Running", boolean: "Idle" },
    scanobjects: DESCRIPTOR,
    scriptPubKey: { string: "Script" },
    subtractfeefrom: INDEX_OR_ADDRESS,
    subtractFeeFromOutputs: INDEX_OR_ADDRESS,
    subtract_fee_from_outputs: INDEX_OR_ADDRESS,
    timestamp: { number: "Time" },
  }),
);

/** The name of the variant that holds `shape`, in the union that `holder` has. */
export function nameOfAlternative(shape: Shape, holder: string): string {
  const isNested = shape.kind === "array" && shape.item.kind === "array";
  const kind = isNested ? "arrays" : jsonKindOf(shape);
  return VARIANT_NAMES.get(holder)?.[kind] ?? KIND_NAMES[kind] ?? "Any";
}

/** Gives each of `texts` a distinct name as a variant, and keeps `Other` free. */
export function nameVariants(texts: readonly string[]): string[] {
  const names = new Namespace(["Other"]);
  return texts.map((text) => names.claim(variantName(text)));
}

/** The attribute that ties a field or a variant to its key, if the two differ. */
export function renamed(name: string, key: string): string[] {
  return name === key ? [] : [`rename = ${literal(key)}`];
}

export function optionOf(type: string): string {
  return type.startsWith("Option<") ? type : `Option<${type}>`;
}

export function tupleOf(types: readonly string[]): string {
  return types.length === 1 ? `(${types[0]},)` : `(${types.join(", ")})`;
}

/** Writes a line of a struct or an enum, under its comment and its attributes. */
export function memberLine(doc: string, code: string, attributes: readonly string[] = []): string {
  const attribute = attributes.length > 0 ? `${INDENT}#[serde(${attributes.join(", ")})]\n` : "";
  return `${docComment([doc], INDENT)}${attribute}${INDENT}${code},\n`;
}

export function structFields(members: readonly Member[]): string {
  return members.map(({ name, type, doc, attributes }) =>
    memberLine(doc, `pub ${name}: ${type}`, attributes)
  ).join("");
}

/** Rust implements `Debug` and `PartialEq` for tuples up to this length. */
export const MAX_TUPLE_LENGTH = 12;
