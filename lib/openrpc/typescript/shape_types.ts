// Turns shapes into TypeScript types. Every object gets an interface, named after its path.

import { pascalCase } from "../../emit/identifiers.ts";
import { key, literal } from "../../emit/source_text.ts";
import type { Field, Flag, ObjectShape, Shape, StringShape } from "../model.ts";
import {
  type DeclarationFile,
  defineAlias,
  defineAs,
  defineInterface,
  formatMember,
} from "./declarations.ts";
import { describeValue } from "./docs.ts";

/** An object whose interface has been declared. */
export interface DeclaredObject {
  /** The reference to the type that a value has. A flag makes it narrower than the interface. */
  reference: string;
  interfaceReference: string;
  fields: readonly Field[];
  /** The alternatives of the type of each field, by its name. */
  fieldTypes: ReadonlyMap<string, string[]>;
}

const SINGLE_PATH_DOC = "A descriptor that the node wrote, and that so has no multipath step. " +
  "It is an ordinary string: the member exists only for the compiler.";

/** A union of this many characters gets a name when it is the item of an array or a tuple. */
const LONG_UNION_LENGTH = 30;

/**
 * The alternatives of the type of `shape`. The declarations that they need go into `file`, under
 * `name`, such as `GetBlockTx`, or under names that start with it.
 */
export function typesOf(file: DeclarationFile, shape: Shape, name: string): string[] {
  switch (shape.kind) {
    case "any":
      return ["unknown"];
    case "never":
    case "null":
    case "boolean":
      return [shape.kind];
    case "string":
      return stringTypes(file, shape);
    case "number":
      return shape.isInt64 && file.use === "param" ? ["number", "bigint"] : ["number"];
    case "literal":
      return [literal(shape.value)];
    case "union":
      return unionTypes(file, shape.alternatives, name);
    case "array":
      return [arrayType(file, shape.item, name)];
    case "tuple":
      return [tupleType(file, shape.fields, name)];
    case "object":
      return [declareObject(file, shape, name, "").reference];
  }
}

/** Declares `shape` under `name`, whatever its kind, and gives the reference to it. */
export function declareShape(
  file: DeclarationFile,
  shape: Shape,
  name: string,
  doc: string,
): string {
  if (shape.kind === "object") return declareObject(file, shape, name, doc).reference;
  const declaration = file.reserve(name);
  return defineAlias(declaration, doc, typesOf(file, shape, name));
}

/** The member of an interface for `field`. If nothing is known of it, it has no comment. */
export function fieldMember(
  file: DeclarationFile,
  field: Field,
  types: readonly string[],
): string {
  const head = `${key(field.name)}${field.optional ? "?" : ""}:`;
  return formatMember(head, describeValue(field, file.use), types);
}

function stringTypes(file: DeclarationFile, shape: StringShape): string[] {
  const { values, setName, isSinglePath } = shape;
  if (isSinglePath) {
    // The member is optional, so that any string can still be assigned to such a variable.
    const types = ["string & { readonly singlePath?: true }"];
    return [
      file.share("SinglePathDescriptor", (each) => defineAlias(each, SINGLE_PATH_DOC, types)),
    ];
  }
  if (values === undefined || setName === undefined) return ["string"];
  return [file.share(setName, (each) => defineAlias(each, "", values.map(literal)))];
}

/** The objects of a union are told apart by their literal field, or by being a map. */
function nameSuffixOf(alternative: Shape): string {
  if (alternative.kind !== "object") return "";
  for (const { shape } of alternative.fields) {
    if (shape.kind === "literal") return pascalCase(String(shape.value));
  }
  return alternative.rest ? "Map" : "";
}

function unionTypes(file: DeclarationFile, alternatives: Shape[], name: string): string[] {
  const types = alternatives.flatMap((each) => typesOf(file, each, name + nameSuffixOf(each)));
  return [...new Set(types)];
}

/** The type of an item as one short term. */
function itemType(file: DeclarationFile, shape: Shape, name: string): string {
  const types = typesOf(file, shape, name);
  const union = types.join(" | ");
  if (types.length === 1 || union.length < LONG_UNION_LENGTH) return union;
  return defineAlias(file.reserve(`${name}Item`), "", types);
}

/** A client never changes its arguments, so it accepts arrays that are read-only. */
function readonlyIfParam(file: DeclarationFile, type: string): string {
  return file.use === "param" ? `readonly ${type}` : type;
}

function arrayType(file: DeclarationFile, item: Shape, name: string): string {
  const type = itemType(file, item, name.replace(/Result$/, "Entry"));
  const needsBrackets = type.startsWith("readonly ") || type.includes(" | ");
  return readonlyIfParam(file, needsBrackets ? `(${type})[]` : `${type}[]`);
}

function tupleType(file: DeclarationFile, fields: readonly Field[], name: string): string {
  const items = fields.map(({ shape, optional }) => {
    const type = itemType(file, shape, name);
    if (!optional) return type;
    return type.includes(" ") ? `(${type})?` : `${type}?`;
  });
  return readonlyIfParam(file, `[${items.join(", ")}]`);
}

function indexSignature(file: DeclarationFile, rest: Shape, types: readonly string[]): string {
  const union = types.includes("unknown") ? ["unknown"] : [...new Set(types)];
  const doc = describeValue({ shape: rest, description: "" }, file.use);
  return formatMember("[key: string]:", doc, union);
}

/** Writes an object type that makes the fields `names` required, after the members `first`. */
function requiringLiteral(
  object: DeclaredObject,
  first: readonly string[],
  names: readonly string[],
  indent: string,
): string {
  const required = names.map((name) =>
    formatMember(`${key(name)}:`, "", object.fieldTypes.get(name)!, `${indent}  `)
  );
  const members = [...first.map((member) => `${indent}  ${member};\n`), ...required];
  return `{\n${members.join("")}${indent}}`;
}

/** Writes a union that has one form of `object` for each value of its flag. */
function flagUnion(object: DeclaredObject, flag: Flag): string {
  const name = key(flag.name);
  const forms = [
    requiringLiteral(object, [`${name}: true`], flag.presentIfTrue, "    "),
    requiringLiteral(object, [`${name}: false`], flag.presentIfFalse, "    "),
  ];
  if (object.fields.some((field) => field.name === flag.name && field.optional)) {
    forms.push(requiringLiteral(object, [`${name}?: never`], [], "    "));
  }
  return `(\n${forms.map((form) => `    | ${form}\n`).join("")}  )`;
}

/**
 * Declares `object` with some optional fields required, always or by a flag. The interface itself
 * stays as it is, so that programs can go on extending it.
 */
export function declareNarrowed(
  file: DeclarationFile,
  object: DeclaredObject,
  { present = [], flag }: { present?: readonly string[]; flag?: Flag },
  name: string,
  doc: string,
): string {
  const parts = [object.interfaceReference];
  if (present.length > 0) parts.push(requiringLiteral(object, [], present, "  "));
  if (flag) parts.push(flagUnion(object, flag));
  const declaration = file.reserve(name);
  const lines = parts.map((part) => `\n  & ${part}`);
  return defineAs(declaration, doc, `export type ${declaration.name} =${lines.join("")};\n`);
}

/** Declares the interface of an object, and the narrower type that its flag gives. */
export function declareObject(
  file: DeclarationFile,
  { fields, rest, isSparse, flag }: ObjectShape,
  name: string,
  doc: string,
): DeclaredObject {
  const declaration = file.reserve(name);
  const { reference } = declaration;
  const fieldTypes = new Map<string, string[]>();
  const object = { reference, interfaceReference: reference, fields, fieldTypes };
  if (fields.length === 0 && rest === undefined) {
    defineAlias(declaration, doc, ["Record<string, never>"]);
    return object;
  }

  const stem = name.replace(/Result$/, "");
  const members: string[] = [];
  for (const field of fields) {
    const types = typesOf(file, field.shape, stem + pascalCase(field.name));
    members.push(fieldMember(file, field, types));
    fieldTypes.set(field.name, types);
  }

  if (rest !== undefined) {
    const types = typesOf(file, rest, `${stem}Entry`);
    // TypeScript demands that an index signature also covers the type of every named member.
    for (const field of fields) {
      types.push(...fieldTypes.get(field.name)!);
      if (field.optional) types.push("undefined");
    }
    if (isSparse) types.push("undefined");
    members.push(indexSignature(file, rest, types));
  }
  defineInterface(declaration, doc, members);

  if (flag) {
    const flagName = `${declaration.name}By${pascalCase(flag.name)}`;
    const flagDoc = `Testing \`${flag.name}\` tells the compiler which other fields are there.`;
    object.reference = declareNarrowed(file, object, { flag }, flagName, flagDoc);
  }
  return object;
}
