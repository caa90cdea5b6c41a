// Reads what `capnp compile -o-` prints, which is the CodeGeneratorRequest of schema.capnp. It is
// read by hand, since making bindings for schema.capnp takes this very code.

import { encodeBase64 } from "../../common/bytes.ts";
import { MessageBuilder, ROOT_ADDRESS } from "../encoding/builder.ts";
import { MessageReader, type PointerReader, type StructReader } from "../encoding/reader.ts";
import { readScalar, scalarBits } from "../encoding/scalars.ts";
import { DEFAULT_LIMITS, type Limits } from "../limits.ts";
import { type Field, isPointer, type Primitives } from "../schema.ts";
import type {
  Brand,
  CodeGeneratorRequest,
  NodeBody,
  NodeOfKind,
  NodeRef,
  SchemaField,
  SchemaMethod,
  SchemaNode,
  TypeRef,
} from "./model.ts";
import {
  ANNOTATION,
  ANY_POINTER_TAG,
  BRAND,
  BRAND_BINDING,
  BRAND_BINDING_TAG,
  BRAND_SCOPE,
  BRAND_SCOPE_TAG,
  BUILT_IN_TYPES,
  DISCRIMINANT_BITS,
  DISCRIMINATOR_OPTIONS,
  ENUMERANT,
  FIELD,
  FIELD_TAG,
  FLATTEN_OPTIONS,
  INTERFACE_METHOD,
  JSON_ANNOTATION_ID,
  JSON_VALUE_ID,
  NO_DISCRIMINANT,
  NODE,
  NODE_PARAMETER,
  NODE_TAG,
  REQUEST,
  REQUESTED_FILE,
  SOURCE_INFO,
  SOURCE_INFO_MEMBER,
  SUPERCLASS,
  TYPE,
  TYPE_TAG,
  UNCONSTRAINED_TAG,
  VALUE,
} from "./request_layout.ts";

/** The request comes from our own compiler, and can be large. */
const REQUEST_LIMITS: Limits = { ...DEFAULT_LIMITS, segments: Infinity, traversal: Infinity };

export function readCodeGeneratorRequest(bytes: Uint8Array): CodeGeneratorRequest {
  const root = new MessageReader(bytes, REQUEST_LIMITS).root.struct();
  const sourceInfos = new Map<bigint, StructReader>();
  for (const info of structsAt(root, REQUEST.sourceInfoPointer)) {
    sourceInfos.set(info.uint64(SOURCE_INFO.id), info);
  }
  const nodes = new Map<bigint, SchemaNode>();
  for (const from of structsAt(root, REQUEST.nodesPointer)) {
    const id = from.uint64(NODE.id);
    nodes.set(id, readNode(from, sourceInfos.get(id)));
  }
  for (const node of nodes.values()) {
    if (node.kind === "interface") nameMethodStructs(node, nodes);
    if (node.kind === "struct") passDiscriminatorsToGroups(node, nodes);
  }
  const files = structsAt(root, REQUEST.requestedFilesPointer);
  return { nodes, files: files.map((file) => file.uint64(REQUESTED_FILE.id)) };
}

function structsAt(from: StructReader, pointer: number): StructReader[] {
  return from.pointer(pointer).list().map((element) => element);
}

function textAt(from: StructReader, pointer: number): string {
  return from.pointer(pointer).text();
}

function optionalText(pointer: PointerReader | undefined): string | undefined {
  return pointer === undefined || pointer.isNull ? undefined : pointer.text();
}

function readNode(from: StructReader, sourceInfo: StructReader | undefined): SchemaNode {
  const body = readNodeBody(from);
  // A display name looks like `folder/file.capnp:Outer.Inner`.
  const displayName = textAt(from, NODE.displayNamePointer);
  const parameters = structsAt(from, NODE.parametersPointer);
  const members = sourceInfo ? structsAt(sourceInfo, SOURCE_INFO.membersPointer) : [];
  return {
    ...body,
    id: from.uint64(NODE.id),
    name: body.kind === "file" ? displayName : displayName.replace(/^.*[:.]/s, ""),
    scope: from.uint64(NODE.scopeId),
    parameters: parameters.map((parameter) => textAt(parameter, NODE_PARAMETER.namePointer)),
    doc: sourceInfo ? textAt(sourceInfo, SOURCE_INFO.docCommentPointer).trim() : "",
    memberDocs: members.map((item) => textAt(item, SOURCE_INFO_MEMBER.docCommentPointer).trim()),
  };
}

function readNodeBody(node: StructReader): NodeBody {
  switch (node.uint16(NODE.which)) {
    case NODE_TAG.file:
      return { kind: "file" };
    case NODE_TAG.struct:
      return readStructBody(node);
    case NODE_TAG.enum:
      return readEnumBody(node);
    case NODE_TAG.interface:
      return {
        kind: "interface",
        methods: structsAt(node, NODE.interface.methodsPointer).map(readInterfaceMethod),
        parents: structsAt(node, NODE.interface.superclassesPointer).map(readSuperclass),
      };
    case NODE_TAG.const:
      return {
        kind: "const",
        type: readType(node.pointer(NODE.const.typePointer).struct()),
        value: readValue(node.pointer(NODE.const.valuePointer).struct()),
      };
    default:
      return { kind: "annotation" };
  }
}

function readStructBody(node: StructReader): NodeBody {
  const hasUnion = node.uint16(NODE.struct.discriminantCount) > 0;
  const layout = {
    words: node.uint16(NODE.struct.dataWordCount),
    pointers: node.uint16(NODE.struct.pointerCount),
    union: hasUnion ? node.uint32(NODE.struct.discriminantOffset) * DISCRIMINANT_BITS : undefined,
    discriminator: readJsonAnnotations(node, NODE.annotationsPointer).discriminator,
    isJsonValue: node.uint64(NODE.id) === JSON_VALUE_ID || undefined,
  };
  const fields = structsAt(node, NODE.struct.fieldsPointer).map(readField);
  return { kind: "struct", layout, fields };
}

function readEnumBody(node: StructReader): NodeBody {
  const names: string[] = [];
  const jsonNames: string[] = [];
  for (const enumerant of structsAt(node, NODE.enum.enumerantsPointer)) {
    const name = textAt(enumerant, ENUMERANT.namePointer);
    const { json } = readJsonAnnotations(enumerant, ENUMERANT.annotationsPointer);
    names.push(name);
    jsonNames.push(json?.name ?? name);
  }
  return { kind: "enum", names, jsonNames };
}

function readInterfaceMethod(from: StructReader): SchemaMethod {
  return {
    name: textAt(from, INTERFACE_METHOD.namePointer),
    params: readNodeRef(from, INTERFACE_METHOD.paramStructType, INTERFACE_METHOD.paramBrandPointer),
    results: readNodeRef(
      from,
      INTERFACE_METHOD.resultStructType,
      INTERFACE_METHOD.resultBrandPointer,
    ),
  };
}

function readSuperclass(from: StructReader): NodeRef {
  return readNodeRef(from, SUPERCLASS.id, SUPERCLASS.brandPointer);
}

function readField(from: StructReader): SchemaField {
  const tag = from.uint16(FIELD.discriminantValue) ^ NO_DISCRIMINANT;
  const common = {
    name: textAt(from, FIELD.namePointer),
    tag: tag === NO_DISCRIMINANT ? undefined : tag,
    ...readJsonAnnotations(from, FIELD.annotationsPointer),
  };
  if (from.uint16(FIELD.which) === FIELD_TAG.group) {
    const id = from.uint64(FIELD.group.typeId);
    return { ...common, type: { kind: "node", id, brand: new Map() } };
  }
  const type = from.pointer(FIELD.slot.typePointer).struct();
  const scalar = scalarForTag(type.uint16(TYPE.which));
  // The schema counts a scalar's offset in units of its own size, and we count it in bits.
  const offsetUnit = scalar ? scalarBits(scalar) : 1;
  const hasDefault = from.bool(FIELD.slot.hadExplicitDefault);
  const defaultValue = from.pointer(FIELD.slot.defaultValuePointer).struct();
  return {
    ...common,
    type: readType(type),
    offset: from.uint32(FIELD.slot.offset) * offsetUnit,
    default: hasDefault ? readValue(defaultValue) : undefined,
  };
}

function readType(from: StructReader): TypeRef {
  const tag = from.uint16(TYPE.which);
  if (tag < BUILT_IN_TYPES.length) return { kind: "builtin", name: BUILT_IN_TYPES[tag] };
  switch (tag) {
    case TYPE_TAG.list: {
      const element = readType(from.pointer(TYPE.list.elementTypePointer).struct());
      return { kind: "list", element };
    }
    case TYPE_TAG.enum:
    case TYPE_TAG.struct:
    case TYPE_TAG.interface:
      return readNodeRef(from, TYPE.named.typeId, TYPE.named.brandPointer);
    default:
      return readAnyPointerType(from);
  }
}

function readAnyPointerType(from: StructReader): TypeRef {
  const { which, parameter, unconstrained } = TYPE.anyPointer;
  const tag = from.uint16(which);
  if (tag === ANY_POINTER_TAG.parameter) {
    const scope = from.uint64(parameter.scopeId);
    return { kind: "parameter", scope, index: from.uint16(parameter.parameterIndex) };
  }
  const isCapability = tag === ANY_POINTER_TAG.unconstrained &&
    from.uint16(unconstrained.which) === UNCONSTRAINED_TAG.capability;
  return { kind: "builtin", name: isCapability ? "capability" : "any" };
}

/** Reads a type's id and its brand, which are two fields of `from`. */
function readNodeRef(from: StructReader, idBit: number, brandPointer: number): NodeRef {
  const brand: Brand = new Map();
  for (const scope of structsAt(from.pointer(brandPointer).struct(), BRAND.scopesPointer)) {
    const bound = scope.uint16(BRAND_SCOPE.which) === BRAND_SCOPE_TAG.inherit
      ? "inherit"
      : structsAt(scope, BRAND_SCOPE.bindPointer).map(readBinding);
    brand.set(scope.uint64(BRAND_SCOPE.scopeId), bound);
  }
  return { kind: "node", id: from.uint64(idBit), brand };
}

function readBinding(from: StructReader): TypeRef {
  const isBound = from.uint16(BRAND_BINDING.which) === BRAND_BINDING_TAG.type;
  if (!isBound) return { kind: "builtin", name: "any" };
  return readType(from.pointer(BRAND_BINDING.typePointer).struct());
}

/** Gives the scalar type in which a Type or a Value with this tag is stored. A pointer has none. */
function scalarForTag(tag: number): keyof Primitives | undefined {
  if (tag === TYPE_TAG.enum) return "uint16";
  const builtIn = BUILT_IN_TYPES.at(tag);
  return builtIn === undefined || isPointer(builtIn) ? undefined : builtIn;
}

/** Reads a constant or a default. What a pointer leads to becomes a whole message, in base64. */
function readValue(from: StructReader): Field["default"] {
  const scalar = scalarForTag(from.uint16(VALUE.which));
  if (scalar === "void") return undefined;
  if (scalar) {
    const bit = Math.max(DISCRIMINANT_BITS, scalarBits(scalar));
    return readScalar(from, scalar, bit) as Field["default"];
  }
  const content = from.pointer(VALUE.contentPointer);
  if (content.isNull) return undefined;
  const builder = new MessageBuilder();
  builder.copy(ROOT_ADDRESS, content);
  return encodeBase64(builder.finish());
}

/** Picks the annotations of json.capnp from the list of annotations at `pointer`. */
function readJsonAnnotations(
  from: StructReader,
  pointer: number,
): Pick<SchemaField, "json" | "discriminator"> {
  const values = new Map<bigint, PointerReader>();
  for (const annotation of structsAt(from, pointer)) {
    const value = annotation.pointer(ANNOTATION.valuePointer).struct();
    values.set(annotation.uint64(ANNOTATION.id), value.pointer(VALUE.contentPointer));
  }
  const flatten = values.get(JSON_ANNOTATION_ID.flatten)?.struct();
  const discriminator = values.get(JSON_ANNOTATION_ID.discriminator)?.struct();
  const dataForms = ["base64", "hex"] as const;
  return {
    json: {
      name: optionalText(values.get(JSON_ANNOTATION_ID.name)),
      flatten: flatten && textAt(flatten, FLATTEN_OPTIONS.prefixPointer),
      data: dataForms.find((form) => values.has(JSON_ANNOTATION_ID[form])),
    },
    discriminator: discriminator && {
      name: optionalText(discriminator.pointer(DISCRIMINATOR_OPTIONS.namePointer)),
      valueName: optionalText(discriminator.pointer(DISCRIMINATOR_OPTIONS.valueNamePointer)),
    },
  };
}

/**
 * The compiler makes a struct for each list of parameters or results, and gives it no scope. This
 * puts each such struct inside its interface, under a name such as `addParams`.
 */
function nameMethodStructs(owner: NodeOfKind<"interface">, nodes: Map<bigint, SchemaNode>): void {
  function nameStruct(id: bigint, name: string): void {
    const node = nodes.get(id);
    if (node?.scope !== 0n) return;
    node.scope = owner.id;
    node.name = name;
  }

  for (const { name, params, results } of owner.methods) {
    nameStruct(params.id, `${name}Params`);
    nameStruct(results.id, `${name}Results`);
  }
}

/**
 * A named union is a group. Its `$Json.discriminator` is on the field, but belongs in its layout.
 */
function passDiscriminatorsToGroups(
  owner: NodeOfKind<"struct">,
  nodes: Map<bigint, SchemaNode>,
): void {
  for (const { name, type, offset, json, discriminator } of owner.fields) {
    if (!discriminator || offset !== undefined || type.kind !== "node") continue;
    const group = nodes.get(type.id);
    if (group?.kind !== "struct") continue;
    // If a flattened union gives its tag no name, the tag takes the name of the union.
    const fallbackName = json?.flatten === undefined ? undefined : json.name ?? name;
    const tagName = discriminator.name ?? fallbackName;
    group.layout = { ...group.layout, discriminator: { ...discriminator, name: tagName } };
  }
}
