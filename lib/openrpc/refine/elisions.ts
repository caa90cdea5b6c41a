// Core's docs sometimes say "the same as…" in place of an object's fields. This file calls that
// an elision, and fills in the fields that were left out.

import {
  type Field,
  indexByName,
  makeField,
  type Method,
  objectOf,
  type ObjectShape,
  type Shape,
  walkShape,
  type Warn,
} from "../model.ts";
import { findShapes, inResult, type Place } from "./places.ts";

interface Elision {
  place: Place;
  /** The object whose fields were left out. */
  sameAs?: Place;
  /** The fields that the node sends there as well, and that no docs give. */
  extraFields?: Field[];
}

const DECODED_TRANSACTION = inResult("decoderawtransaction");
const RPC_ERROR_FIELDS = [
  makeField("code", { kind: "number" }),
  makeField("message", { kind: "string" }),
];

/** The order matters, since a row may copy an object that an earlier row has filled. */
const ELISIONS: readonly Elision[] = [
  {
    // The prose points at getrawtransaction, but its fields about the block never appear here.
    place: inResult("getblock", "tx"),
    sameAs: DECODED_TRANSACTION,
    extraFields: [makeField("hex", { kind: "string", isHex: true })],
  },
  { place: inResult("decodepsbt", "tx"), sameAs: DECODED_TRANSACTION },
  { place: inResult("decodepsbt", "inputs", "non_witness_utxo"), sameAs: DECODED_TRANSACTION },
  {
    place: inResult("decodepsbt", "outputs", "script"),
    sameAs: inResult("decoderawtransaction", "vout", "scriptPubKey"),
  },
  { place: inResult("gettransaction", "decoded"), sameAs: DECODED_TRANSACTION },
  {
    place: inResult("estimaterawfee", "short", "fail"),
    sameAs: inResult("estimaterawfee", "short", "pass"),
  },
  { place: inResult("estimaterawfee", "medium"), sameAs: inResult("estimaterawfee", "short") },
  { place: inResult("estimaterawfee", "long"), sameAs: inResult("estimaterawfee", "short") },
  {
    place: inResult("listsinceblock", "removed"),
    sameAs: inResult("listsinceblock", "transactions"),
  },
  { place: inResult("importdescriptors", "error"), extraFields: RPC_ERROR_FIELDS },
  { place: inResult("importmulti", "error"), extraFields: RPC_ERROR_FIELDS },
];

/** A copy of `base` with what `overrides` adds or changes, at every depth. */
function mergeShapes(base: Shape, overrides: Shape): Shape {
  if (base.kind === "array" && overrides.kind === "array") {
    return { kind: "array", item: mergeShapes(base.item, overrides.item) };
  }
  if (base.kind === "object" && overrides.kind === "object") return mergeObjects(base, overrides);
  return overrides;
}

/** The merged object is still elided only if `base` is. */
function mergeObjects(base: ObjectShape, overrides: ObjectShape): ObjectShape {
  const fields = indexByName(structuredClone(base.fields));
  for (const override of overrides.fields) {
    const original = fields.get(override.name) ?? override;
    fields.set(override.name, {
      ...override,
      description: override.description || original.description,
      shape: mergeShapes(original.shape, override.shape),
    });
  }
  const merged = objectOf([...fields.values()]);
  if (base.isElided) merged.isElided = true;
  return merged;
}

function fillKnownElision(methods: ReadonlyMap<string, Method>, elision: Elision): void {
  const { place, sameAs, extraFields = [] } = elision;
  const target = findShapes(methods, place, "object").find((object) => object.isElided);
  if (target === undefined) return;
  const source = sameAs ? findShapes(methods, sameAs, "object").at(0) : objectOf([]);
  if (source === undefined) return;
  const merged = mergeObjects(objectOf([...source.fields, ...extraFields]), target);
  target.fields = merged.fields;
  target.isElided = source.isElided === true;
}

/** Lets each object that is still elided have any field, and warns of it. */
function openUnknownElisions(method: Method, result: Shape, warn: Warn): void {
  walkShape(result, (shape, path) => {
    if (shape.kind !== "object" || !shape.isElided) return;
    warn(`The docs of ${method.name}${path} leave fields out, so it is typed to have any field`);
    shape.isElided = false;
    shape.rest = { kind: "any" };
  });
}

/** Fills, in place, every elision that we know. The others are typed to have any field. */
export function fillElisions(methods: ReadonlyMap<string, Method>, warn: Warn): void {
  for (const elision of ELISIONS) fillKnownElision(methods, elision);

  for (const method of methods.values()) {
    let previous: Shape | undefined;
    for (const variant of method.variants) {
      // When a whole result is elided, it is the same as that of the verbosity before it.
      const { shape } = variant;
      if (shape.kind === "object" && shape.isElided && previous?.kind === "object") {
        variant.shape = mergeObjects(previous, shape);
      }
      openUnknownElisions(method, variant.shape, warn);
      previous = variant.shape;
    }
  }
}
