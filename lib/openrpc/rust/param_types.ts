// Turns the shapes of parameters into Rust types, which are declared in options.rs.

import { Namespace } from "../../emit/identifiers.ts";
import { type Field, type ObjectShape, type Shape, unionOf } from "../model.ts";
import {
  type DeclarationFile,
  fieldSite,
  itemSite,
  nameFields,
  type TypeSite,
  variantSite,
} from "./declarations.ts";
import { describeField } from "./docs.ts";
import {
  MAX_TUPLE_LENGTH,
  type Member,
  memberLine,
  nameOfAlternative,
  optionOf,
  renamed,
  structFields,
  tupleOf,
} from "./members.ts";
import { variantName } from "./names.ts";
import { paramNumberType } from "./numbers.ts";
import { isMap, jsonKindOf, moneyOf, valuesOf } from "./shapes.ts";
import { block, codeSpan, docComment, INDENT, list, literal } from "./syntax.ts";

/** One form of a parameter that has several. */
interface Form {
  name: string;
  doc: string;
  /** What the variant holds: the names that a `match` binds, and their types. */
  values: { name: string; type: string }[];
  /** The argument of the `json!` that writes it. */
  json: string;
}

/** The type of a parameter, or of a part of one. The types that it needs go into `file`. */
export function paramType(file: DeclarationFile, shape: Shape, site: TypeSite): string {
  const alternatives = neededAlternatives(shape);
  if (alternatives.length === 0) return "Value";
  if (alternatives.length > 1) return declareForms(file, alternatives, site);
  const [only] = alternatives;
  switch (only.kind) {
    case "boolean":
      return "bool";
    case "string":
      return "String";
    case "number":
      return paramNumberType(only, site.holder);
    case "literal":
      return declareForms(file, alternatives, site);
    case "array":
      return `Vec<${paramType(file, only.item, itemSite(site))}>`;
    case "tuple":
      return tupleType(file, only.fields, site);
    case "object":
      if (isMap(only)) return `BTreeMap<String, ${paramType(file, only.rest, itemSite(site))}>`;
      return only.fields.length > 0 ? declareStruct(file, only, site) : "BTreeMap<String, Value>";
    default:
      return "Value";
  }
}

/** Leaves out the alternatives that only spell in another way what the others can say. */
function neededAlternatives(shape: Shape): Shape[] {
  const money = moneyOf(shape);
  if (money) return [money];
  const all = valuesOf(shape);
  const kinds = new Set<string>(all.map(({ kind }) => kind));
  const hasListOfMaps = all.some((each) =>
    each.kind === "array" && valuesOf(each.item).some(isMap)
  );
  const needed = all.filter((each) => {
    if (each.kind === "literal") return !kinds.has(jsonKindOf(each));
    // False and true stand for the verbosities 0 and 1.
    if (each.kind === "boolean") return !kinds.has("number");
    // One object may stand for a list of outputs, but only the list keeps their order.
    return !(isMap(each) && hasListOfMaps);
  });
  // A parameter takes any string, also where the known ones are listed.
  const isStrings = needed.length > 0 && needed.every((each) => jsonKindOf(each) === "string");
  return isStrings ? [{ kind: "string" }] : needed;
}

function tupleType(file: DeclarationFile, fields: readonly Field[], site: TypeSite): string {
  if (fields.length === 0 || fields.length > MAX_TUPLE_LENGTH) return "Vec<Value>";
  if (fields.some(({ optional }) => optional)) {
    return `Vec<${paramType(file, unionOf(fields.map(({ shape }) => shape)), itemSite(site))}>`;
  }
  return tupleOf(fields.map(({ name, shape }) => paramType(file, shape, fieldSite(site, name))));
}

/** Writes `new`, which takes the required members, so that none of them needs a default. */
function emitNew(struct: string, members: readonly Member[], required: readonly Member[]): string {
  const parameters = required.map(({ name, type }) =>
    `${name}: ${type === "String" ? "impl Into<String>" : type}`
  );
  const indent = INDENT.repeat(2);
  const values = members.map((member) => {
    if (!required.includes(member)) {
      return `${member.name}: ${member.type.startsWith("Option<") ? "None" : "BTreeMap::new()"}`;
    }
    return member.type === "String" ? `${member.name}: ${member.name}.into()` : member.name;
  });
  const lines = values.map((value) => `${indent}${INDENT}${value},\n`);
  const text = docComment(["Takes the required members, and leaves the others out."], INDENT) +
    `${list(INDENT, "pub fn new(", parameters, ") -> Self {")}\n` +
    `${block("Self", lines.join(""), indent)}${INDENT}}\n`;
  return block(`impl ${struct}`, text);
}

function declareStruct(file: DeclarationFile, object: ObjectShape, site: TypeSite): string {
  const { fields, rest } = object;
  return file.declare(site, (name) => {
    const names = nameFields(fields, rest ? ["other"] : []);
    const members = fields.map((field, index): Member => {
      const type = paramType(file, field.shape, fieldSite(site, field.name));
      const attributes = renamed(names[index], field.name);
      // Inside an object, the node does not always take null for a member that is left out.
      if (field.optional) attributes.push('skip_serializing_if = "Option::is_none"');
      return {
        name: names[index],
        type: field.optional ? optionOf(type) : type,
        doc: describeField(field),
        attributes,
      };
    });
    const required = members.filter((_member, index) => !fields[index].optional);
    if (rest) {
      members.push({
        name: "other",
        type: `BTreeMap<String, ${paramType(file, rest, fieldSite(site, "other"))}>`,
        doc: "The values under all other keys.",
        attributes: ["flatten"],
      });
    }
    const traits = required.length === 0 ? "Clone, Debug, Default" : "Clone, Debug";
    const struct = `#[derive(${traits}, PartialEq, Serialize)]\n` +
      block(`pub struct ${name}`, structFields(members));
    return required.length === 0 ? struct : `${struct}\n${emitNew(name, members, required)}`;
  });
}

/** Describes one alternative as a variant. Small objects and tuples are opened up into it. */
function formOf(file: DeclarationFile, shape: Shape, site: TypeSite): Form {
  const name = nameOfAlternative(shape, site.holder);
  if (shape.kind === "literal") {
    const doc = `Sent as ${codeSpan(JSON.stringify(shape.value))}.`;
    return { name: variantName(String(shape.value)), doc, values: [], json: literal(shape.value) };
  }
  if (isMap(shape) && moneyOf(shape.rest)?.unit === "BTC" && site.path.endsWith("[]")) {
    const values = [{ name: "address", type: "String" }, { name: "amount", type: "Amount" }];
    const doc = "An address, and the amount that it is paid.";
    return { name: "Payment", doc, values, json: "{ address: amount }" };
  }
  if (shape.kind === "object" && shape.fields.length === 1 && shape.rest === undefined) {
    const [field] = shape.fields;
    if (!field.optional) {
      const type = paramType(file, field.shape, fieldSite(site, field.name));
      return {
        name: variantName(field.name),
        doc: describeField(field),
        values: [{ name: "value", type }],
        json: `{ ${literal(field.name)}: value }`,
      };
    }
  }
  const type = paramType(file, shape, variantSite(site, name));
  const doc = `Sent as a JSON ${shape.kind === "tuple" ? "array" : shape.kind}.`;
  return { name, doc, values: [{ name: "value", type }], json: "value" };
}

/** Declares an enum with a variant for each form of a parameter. */
function declareForms(file: DeclarationFile, alternatives: Shape[], site: TypeSite): string {
  return file.declare(site, (name) => {
    const names = new Namespace();
    let variants = "";
    let arms = "";
    for (const shape of alternatives) {
      const { name: wanted, doc, values, json } = formOf(file, shape, site);
      const variant = names.claim(wanted);
      const holding = (parts: string[]): string =>
        parts.length > 0 ? `${variant}(${parts.join(", ")})` : variant;
      variants += memberLine(doc, holding(values.map((value) => value.type)));
      const pattern = holding(values.map((value) => value.name));
      arms += `${INDENT.repeat(3)}Self::${pattern} => json!(${json}),\n`;
    }
    return `#[derive(Clone, Debug, PartialEq)]
${block(`pub enum ${name}`, variants)}
impl Serialize for ${name} {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let json = match self {
${arms}        };
        json.serialize(serializer)
    }
}
`;
  });
}
