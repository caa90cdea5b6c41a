// Reads what `capnp compile -o-` prints: the CodeGeneratorRequest of schema.capnp.

import { encodeBase64 } from "../../common/bytes.ts";
import { MessageBuilder, ROOT_ADDRESS } from "../encoding/builder.ts";
import { MessageReader, type PointerReader, type StructReader } from "../encoding/reader.ts";
import { readScalar, scalarBits } from "../encoding/scalars.ts";
import { DEFAULT_LIMITS } from "../limits.ts";
import type { Field, Primitives, StructLayout } from "../schema.ts";

/** A named type, with what its generic scopes are bound to. */
export interface Reference {
  kind: "node";
  id: bigint;
  brand: Map<bigint, TypeRef[] | "inherit">;
}

export type TypeRef =
  | { kind: "builtin"; name: keyof Primitives | "capability" }
  | { kind: "list"; element: TypeRef }
  | { kind: "parameter"; scope: bigint; index: number }
  | Reference;

export interface FieldNode extends Omit<Field, "type"> {
  type: TypeRef;
  discriminator: StructLayout["discriminator"];
}

export type Body =
  | { kind: "file" | "annotation" }
  | { kind: "struct"; layout: Omit<StructLayout, "name">; fields: FieldNode[] }
  | { kind: "enum"; names: string[]; jsonNames: string[] }
  | {
    kind: "interface";
    methods: { name: string; params: Reference; results: Reference }[];
    parents: Reference[];
  }
  | { kind: "const"; type: TypeRef; value: Field["default"] };

export type SchemaNode = Body & {
  id: bigint;
  /** Its name inside its scope; for a file, its path. */
  name: string;
  scope: bigint;
  parameters: string[];
  doc: string;
  memberDocs: string[];
};

export interface Request {
  nodes: Map<bigint, SchemaNode>;
  /** The ids of the files that were asked for. */
  files: bigint[];
}

const BUILTINS =
  "void bool int8 int16 int32 int64 uint8 uint16 uint32 uint64 float32 float64 text data"
    .split(" ") as (keyof Primitives)[];
const [LIST, ENUM, ANY_POINTER] = [14, 15, 18];
const NO_TAG = 0xffff;

/** The ids of the annotations in json.capnp. */
const JSON_IDS = {
  name: 0xfa5b1fd61c2e7c3dn,
  flatten: 0x82d3e852af0336bfn,
  discriminator: 0xcfa794e8d19a0162n,
  base64: 0xd7d879450a253e4bn,
  hex: 0xf061e22f0ae5c7b5n,
};

const text = (from: StructReader, index: number): string => from.pointer(index).text();
const each = <T>(from: StructReader, index: number, read: (item: StructReader) => T): T[] =>
  from.pointer(index).list().map(read);

function readReference(id: bigint, brand: PointerReader): Reference {
  const scopes = each(brand.struct(), 0, (scope): [bigint, TypeRef[] | "inherit"] => [
    scope.uint64(0),
    scope.uint16(64) === 1
      ? "inherit"
      : each(scope, 0, (binding) =>
        binding.uint16(0) === 1
          ? readType(binding.pointer(0).struct())
          : { kind: "builtin", name: "any" }),
  ]);
  return { kind: "node", id, brand: new Map(scopes) };
}

function readType(from: StructReader): TypeRef {
  const tag = from.uint16(0);
  if (tag < LIST) return { kind: "builtin", name: BUILTINS[tag] };
  if (tag === LIST) return { kind: "list", element: readType(from.pointer(0).struct()) };
  if (tag < ANY_POINTER) return readReference(from.uint64(64), from.pointer(0));
  if (from.uint16(64) === 1) {
    return { kind: "parameter", scope: from.uint64(128), index: from.uint16(80) };
  }
  return {
    kind: "builtin",
    name: from.uint16(64) === 0 && from.uint16(80) === 3 ? "capability" : "any",
  };
}

/** The built-in type that has the layout of a Type or a Value, if that is no pointer. */
function scalarOf(from: StructReader): keyof Primitives | undefined {
  return from.uint16(0) === ENUM ? "uint16" : BUILTINS.slice(0, -2)[from.uint16(0)];
}

function readValue(from: StructReader): Field["default"] {
  const scalar = scalarOf(from);
  if (scalar) {
    return readScalar(from, scalar, Math.max(16, scalarBits(scalar))) as number ?? undefined;
  }
  if (from.pointer(0).isNull) return undefined;
  const builder = new MessageBuilder();
  builder.copy(ROOT_ADDRESS, from.pointer(0), (index) => index);
  return encodeBase64(builder.finish());
}

/** The JSON annotations in a list of annotations. */
function readJson(from: StructReader, index: number): Pick<FieldNode, "json" | "discriminator"> {
  const values = new Map(
    each(from, index, (item) => [item.uint64(0), item.pointer(0).struct().pointer(0)]),
  );
  const optional = (pointer?: PointerReader): string | undefined =>
    pointer?.isNull === false ? pointer.text() : undefined;
  const options = values.get(JSON_IDS.discriminator)?.struct();
  return {
    json: {
      name: optional(values.get(JSON_IDS.name)),
      flatten: values.get(JSON_IDS.flatten)?.struct().pointer(0).text(),
      data: (["base64", "hex"] as const).find((form) => values.has(JSON_IDS[form])),
    },
    discriminator: options &&
      { name: optional(options.pointer(0)), valueName: optional(options.pointer(1)) },
  };
}

function readField(from: StructReader): FieldNode {
  const tag = from.uint16(16) ^ NO_TAG;
  const common = {
    name: text(from, 0),
    tag: tag === NO_TAG ? undefined : tag,
    ...readJson(from, 1),
  };
  if (from.uint16(64) === 1) {
    return { ...common, type: { kind: "node", id: from.uint64(128), brand: new Map() } };
  }
  const type = from.pointer(2).struct();
  const scalar = scalarOf(type);
  return {
    ...common,
    type: readType(type),
    offset: from.uint32(32) * (scalar ? scalarBits(scalar) : 1),
    default: from.bool(128) ? readValue(from.pointer(3).struct()) : undefined,
  };
}

function readBody(from: StructReader): Body {
  switch (from.uint16(96)) {
    case 1: {
      const union = from.uint16(240) > 0 ? from.uint32(256) * 16 : undefined;
      const { discriminator } = readJson(from, 2);
      const layout = { words: from.uint16(112), pointers: from.uint16(192), union, discriminator };
      return { kind: "struct", layout, fields: each(from, 3, readField) };
    }
    case 2: {
      const jsonNames = each(from, 3, (item) => readJson(item, 1).json?.name ?? text(item, 0));
      return { kind: "enum", names: each(from, 3, (item) => text(item, 0)), jsonNames };
    }
    case 3:
      return {
        kind: "interface",
        methods: each(from, 3, (method) => ({
          name: text(method, 0),
          params: readReference(method.uint64(64), method.pointer(2)),
          results: readReference(method.uint64(128), method.pointer(3)),
        })),
        parents: each(from, 4, (parent) => readReference(parent.uint64(0), parent.pointer(0))),
      };
    case 4:
      return {
        kind: "const",
        type: readType(from.pointer(3).struct()),
        value: readValue(from.pointer(4).struct()),
      };
    default:
      return { kind: from.uint16(96) === 0 ? "file" : "annotation" };
  }
}

/** Gives groups and the structs of methods what only their owner knows. */
function adopt(owner: SchemaNode, nodes: Request["nodes"]): void {
  for (const { name, params, results } of owner.kind === "interface" ? owner.methods : []) {
    for (const [{ id }, suffix] of [[params, "Params"], [results, "Results"]] as const) {
      const node = nodes.get(id);
      if (node?.scope === 0n) Object.assign(node, { scope: owner.id, name: name + suffix });
    }
  }
  for (
    const { name, type, offset, json, discriminator } of owner.kind === "struct" ? owner.fields : []
  ) {
    const group = offset === undefined && type.kind === "node" ? nodes.get(type.id) : undefined;
    if (group?.kind !== "struct" || !discriminator) continue;
    // A flattened union's tag takes the union's own name.
    const fallback = json?.flatten === undefined ? undefined : json.name ?? name;
    group.layout = {
      ...group.layout,
      discriminator: { ...discriminator, name: discriminator.name ?? fallback },
    };
  }
}

export function readRequest(bytes: Uint8Array): Request {
  const root = new MessageReader(bytes, {
    ...DEFAULT_LIMITS,
    segments: Infinity,
    traversal: Infinity,
  })
    .root.struct();
  const docs = new Map(each(root, 3, (info) => [info.uint64(0), info]));
  const nodes = new Map(each(root, 0, (from): [bigint, SchemaNode] => {
    const [id, body, info] = [from.uint64(0), readBody(from), docs.get(from.uint64(0))];
    return [id, {
      ...body,
      id,
      name: body.kind === "file" ? text(from, 0) : text(from, 0).replace(/^.*[:.]/s, ""),
      scope: from.uint64(128),
      parameters: each(from, 5, (parameter) => text(parameter, 0)),
      doc: info ? text(info, 0).trim() : "",
      memberDocs: info ? each(info, 1, (member) => text(member, 0).trim()) : [],
    }];
  }));
  for (const node of nodes.values()) adopt(node, nodes);
  return { nodes, files: each(root, 1, (file) => file.uint64(0)) };
}
