// Turns the shapes of results into Rust types, which are declared in types.rs.

import { type Field, type ObjectShape, type Shape, unionOf } from "../model.ts";
import {
  type DeclarationFile,
  fieldSite,
  itemSite,
  nameFields,
  type TypeSite,
  variantSite,
} from "./declarations.ts";
import { describeField, describeValue } from "./docs.ts";
import {
  MAX_TUPLE_LENGTH,
  type Member,
  memberLine,
  nameOfAlternative,
  nameVariants,
  optionOf,
  renamed,
  structFields,
  tupleOf,
} from "./members.ts";
import { resultNumberType } from "./numbers.ts";
import {
  findTag,
  isMap,
  isNullable,
  jsonKindOf,
  mergeObjects,
  stringsOf,
  valuesOf,
} from "./shapes.ts";
import { block, codeSpan, INDENT, literal } from "./syntax.ts";

const DERIVE = "#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]\n";

/** The type of a result, or of a part of one. The types that it needs go into `file`. */
export function resultType(file: DeclarationFile, shape: Shape, site: TypeSite): string {
  const groups = groupAlternatives(valuesOf(shape));
  if (groups.length === 0) return "()";
  const type = groups.length === 1
    ? groupType(file, groups[0], site)
    : declareUntagged(file, groups, site);
  return isNullable(shape) ? optionOf(type) : type;
}

/** Puts together the alternatives that one type can hold: all the strings, all the objects. */
function groupAlternatives(alternatives: readonly Shape[]): Shape[][] {
  const groups = new Map<unknown, Shape[]>();
  for (const shape of alternatives) {
    const isList = shape.kind === "array" || shape.kind === "tuple";
    const key = isList ? shape : jsonKindOf(shape);
    const group = groups.get(key) ?? [];
    group.push(shape);
    groups.set(key, group);
  }
  return [...groups.values()];
}

function groupType(file: DeclarationFile, group: readonly Shape[], site: TypeSite): string {
  const [first] = group;
  if (first.kind === "array") return `Vec<${resultType(file, first.item, itemSite(site))}>`;
  if (first.kind === "tuple") return tupleType(file, first.fields, site);
  switch (jsonKindOf(first)) {
    case "boolean":
      return "bool";
    case "number": {
      const number = group.find((shape) => shape.kind === "number");
      if (number) return resultNumberType(number, site.holder);
      const isWhole = group.every((each) => "value" in each && Number.isSafeInteger(each.value));
      return isWhole ? "i64" : "f64";
    }
    case "string": {
      const strings = stringsOf(unionOf(group));
      return strings ? declareStrings(file, strings, site) : "String";
    }
    case "object":
      return objectsType(file, group.filter((shape) => shape.kind === "object"), site);
    default:
      return "Value";
  }
}

function objectsType(file: DeclarationFile, objects: ObjectShape[], site: TypeSite): string {
  const tag = objects.length > 1 ? findTag(objects) : undefined;
  if (tag) return declareTagged(file, objects, tag, site);
  const object = objects.length > 1 ? mergeObjects(objects) : objects[0];
  if (isMap(object)) return `BTreeMap<String, ${resultType(file, object.rest, itemSite(site))}>`;
  if (object.isElided && object.fields.length === 0) return "BTreeMap<String, Value>";
  return declareStruct(file, object, site);
}

function fieldType(file: DeclarationFile, field: Field, site: TypeSite): string {
  const type = resultType(file, field.shape, site);
  return field.optional ? optionOf(type) : type;
}

function declareStruct(file: DeclarationFile, object: ObjectShape, site: TypeSite): string {
  const fields = object.fields.filter(({ shape }) => shape.kind !== "never");
  return file.declare(site, (name) => {
    const names = nameFields(fields, object.rest ? ["other"] : []);
    const members = fields.map((field, index): Member => ({
      name: names[index],
      type: fieldType(file, field, fieldSite(site, field.name)),
      doc: describeField(field, object.flag),
      attributes: renamed(names[index], field.name),
    }));
    if (object.rest) {
      members.push({
        name: "other",
        type: `BTreeMap<String, ${resultType(file, object.rest, fieldSite(site, "other"))}>`,
        doc: "The values under all other keys.",
        attributes: ["flatten"],
      });
    }
    return DERIVE + block(`pub struct ${name}`, structFields(members));
  });
}

/** A tuple is one of Rust's own, or an array, unless members may be missing from its end. */
function tupleType(file: DeclarationFile, fields: readonly Field[], site: TypeSite): string {
  if (fields.length === 0 || fields.length > MAX_TUPLE_LENGTH) return "Vec<Value>";
  const memberType = (field: Field): string => fieldType(file, field, fieldSite(site, field.name));
  const firstOptional = fields.findIndex(({ optional }) => optional);
  if (firstOptional < 0) {
    const types = fields.map(memberType);
    const isUniform = types.length > 2 && new Set(types).size === 1;
    return isUniform ? `[${types[0]}; ${types.length}]` : tupleOf(types);
  }
  // serde takes a struct of one member for that member alone.
  if (fields.length === 1) return `Vec<${resultType(file, fields[0].shape, itemSite(site))}>`;
  return file.declare(site, (name) => {
    const lines = fields.map((field, index) => {
      const optional = index >= firstOptional;
      const code = `pub ${memberType({ ...field, optional })}`;
      return memberLine(describeValue(field), code, optional ? ["default"] : []);
    });
    return `${DERIVE}pub struct ${name}(\n${lines.join("")});\n`;
  });
}

/** Declares an enum through the macro of types.rs, which adds a variant for any other string. */
function declareStrings(file: DeclarationFile, strings: string[], site: TypeSite): string {
  const distinct = [...new Map(strings.map((text) => [literal(text), text])).values()];
  const variants = nameVariants(distinct);
  const lines = distinct.map((text, index) =>
    `${INDENT}${INDENT}${variants[index]} = ${literal(text)},\n`
  );
  const define = (name: string): string => block(`pub enum ${name}`, lines.join(""), INDENT);
  return file.declare(site, define, "string_enum");
}

/** Declares an enum of objects that one field tells apart. */
function declareTagged(
  file: DeclarationFile,
  objects: readonly ObjectShape[],
  tag: { name: string; values: string[] },
  site: TypeSite,
): string {
  return file.declare(site, (name) => {
    const variants = nameVariants(tag.values);
    const lines = objects.map((object, index) => {
      const variant = variants[index];
      const value = tag.values[index];
      const fields = object.fields.filter((field) => field.name !== tag.name);
      const type = declareStruct(file, { ...object, fields }, variantSite(site, variant));
      const doc = `${codeSpan(tag.name)} is ${codeSpan(value)}.`;
      return memberLine(doc, `${variant}(${type})`, renamed(variant, value));
    });
    lines.push(memberLine("A kind that this version does not have.", "Other", ["other"]));
    const attribute = `#[serde(tag = ${literal(tag.name)})]\n`;
    return DERIVE + attribute + block(`pub enum ${name}`, lines.join(""));
  });
}

/** Declares an enum whose variants hold different kinds of JSON value. */
function declareUntagged(file: DeclarationFile, groups: Shape[][], site: TypeSite): string {
  return file.declare(site, (name) => {
    const variants = nameVariants(groups.map(([first]) => nameOfAlternative(first, site.holder)));
    const kinds = groups.map(([first]) => jsonKindOf(first));
    const lines = groups.map((group, index) => {
      const type = groupType(file, group, variantSite(site, variants[index]));
      return memberLine(`The node sent this ${kinds[index]}.`, `${variants[index]}(${type})`);
    });
    const expecting = `it fits none of its forms (${kinds.join(", ")})`;
    const attribute = `#[serde(untagged, expecting = ${literal(expecting)})]\n`;
    return DERIVE + attribute + block(`pub enum ${name}`, lines.join(""));
  });
}
