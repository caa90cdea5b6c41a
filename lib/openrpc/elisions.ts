// Fills in the places where Core's docs say "the same as…".

import { field, type Method, type ObjectShape, type Shape, walk, type Warn } from "./model.ts";

/** The part of a method's result at `path`, a list standing for its item. */
type Find = (method: string, path?: string) => ObjectShape | undefined;

const object = (...fields: ObjectShape["fields"]): ObjectShape => ({ kind: "object", fields });
const decoded = (find: Find): ObjectShape | undefined => find("decoderawtransaction");
const rpcError = (): ObjectShape =>
  object(field("code", { kind: "number" }), field("message", { kind: "string" }));

/** What stands in each elided place. They are filled in this order. */
const SOURCES: Record<string, (find: Find) => ObjectShape | undefined> = {
  // The prose points at getrawtransaction, whose block fields never appear here.
  "getblock.tx": (find) => {
    const hex = field("hex", { kind: "string", hex: true });
    return decoded(find) && object(...decoded(find)!.fields, hex);
  },
  "decodepsbt.tx": decoded,
  "decodepsbt.inputs.non_witness_utxo": decoded,
  "decodepsbt.outputs.script": (find) => find("decoderawtransaction", ".vout.scriptPubKey"),
  "gettransaction.decoded": decoded,
  "estimaterawfee.short.fail": (find) => find("estimaterawfee", ".short.pass"),
  "estimaterawfee.medium": (find) => find("estimaterawfee", ".short"),
  "estimaterawfee.long": (find) => find("estimaterawfee", ".short"),
  "listsinceblock.removed": (find) => find("listsinceblock", ".transactions"),
  "importdescriptors.error": rpcError,
  "importmulti.error": rpcError,
};

/** `base` with what `over` adds or changes, at every depth. */
function merge(base: Shape, over: Shape): Shape {
  if (base.kind === "array" && over.kind === "array") {
    return { kind: "array", item: merge(base.item, over.item) };
  }
  if (base.kind !== "object" || over.kind !== "object") return over;
  const fields = new Map(structuredClone(base.fields).map((each) => [each.name, each]));
  for (const each of over.fields) {
    const old = fields.get(each.name);
    const description = each.description || old?.description || "";
    fields.set(each.name, {
      ...each,
      description,
      shape: merge(old?.shape ?? each.shape, each.shape),
    });
  }
  return { ...object(...fields.values()), ...base.elided && { elided: true } };
}

function objectsAt(shape: Shape, wanted: string): ObjectShape[] {
  const found: ObjectShape[] = [];
  walk(shape, (each, path) => each.kind === "object" && path === wanted && found.push(each));
  return found;
}

/** Fills every elision that we know, and lets the others take any field. */
export function fillElisions(methods: ReadonlyMap<string, Method>, warn: Warn): void {
  const at = (method: string, path: string): ObjectShape[] =>
    methods.get(method)?.variants.flatMap(({ shape }) => objectsAt(shape, path)) ?? [];
  const find: Find = (method, path = "") => at(method, path)[0];
  for (const [place, source] of Object.entries(SOURCES)) {
    const [method] = place.split(".", 1);
    const target = at(method, place.slice(method.length)).find(({ elided }) => elided);
    const base = target && source(find);
    if (base) Object.assign(target, { elided: false }, merge(base, target));
  }
  for (const { name, variants } of methods.values()) {
    variants.forEach((variant, index) => {
      // A whole result is "the same as" that of the verbosity below.
      const below = variants[index - 1]?.shape;
      if (variant.shape.kind === "object" && variant.shape.elided && below?.kind === "object") {
        variant.shape = merge(below, variant.shape);
      }
      walk(variant.shape, (shape, path) => {
        if (shape.kind !== "object" || !shape.elided) return;
        warn(`The docs of ${name}${path} leave fields out, so it is typed to have any field`);
        Object.assign(shape, { elided: false, rest: { kind: "any" } });
      });
    });
  }
}
