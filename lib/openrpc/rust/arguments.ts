// Works out how a generated method takes the parameters of its RPC, and how it sends them.

import { type Field, type Method, optionsObjectMembers, type Param } from "../model.ts";
import { type DeclarationFile, fieldSite, nameFields, type TypeSite } from "./declarations.ts";
import { describeField, describeValue } from "./docs.ts";
import { type Member, optionOf, structFields } from "./members.ts";
import { paramType } from "./param_types.ts";
import { moneyOf } from "./shapes.ts";
import { block, codeSpan, list, literal } from "./syntax.ts";

/** A parameter of the RPC. */
export interface Argument {
  param: Param;
  /** How a generated method declares it, as in `txid: &str`. Only a required one has this. */
  declaration?: string;
  /** What is known of a required one, under its name. It may be empty. */
  doc?: string;
  /** The expression of its JSON value, which reads `options` if it is optional. */
  json: string;
}

/** The parameters of an RPC, in the node's order. */
export interface MethodArguments {
  all: Argument[];
  /** The struct that holds the optional ones, if there are any. */
  optionsType: string | undefined;
}

/** The names that the body of a generated method uses. */
const LOCAL_NAMES = ["options", "params", "reply", "object"];

const BY_VALUE_TYPES = ["bool", "i64", "Amount", "FeeRate"];

/** The node takes these in sat/vB, where a `FeeRate` would write itself in BTC/kvB. */
function isSatPerVbyte(field: Field): boolean {
  return moneyOf(field.shape)?.unit === "sat/vB";
}

function typeOf(file: DeclarationFile, field: Field, methodSite: TypeSite): string {
  if (isSatPerVbyte(field)) return "FeeRate";
  return paramType(file, field.shape, fieldSite(methodSite, field.name));
}

/** A `FeeRate` carries its own unit, so its comment names none. */
function withoutRateUnit(field: Field): Field {
  return isSatPerVbyte(field) ? { ...field, shape: { kind: "number" } } : field;
}

/** The type by which a function takes a value that it only reads. */
function borrowed(type: string): string {
  if (BY_VALUE_TYPES.includes(type)) return type;
  if (type === "String") return "&str";
  return `&${type.replace(/^Vec<(.*)>$/, "[$1]")}`;
}

/**
 * The fields that an optional parameter gives to the struct of options. Core's own options object
 * gives its members, apart from those that are also parameters and can be sent as such.
 */
function optionFieldsOf(param: Param, { params }: Method): Field[] {
  const members = optionsObjectMembers(param);
  if (members.length === 0) return [param];
  return members.filter(({ name }) => !params.some((each) => each !== param && each.name === name));
}

/** Declares the struct of options. Gives its name, and the expression of each of its fields. */
function declareOptions(
  file: DeclarationFile,
  fields: readonly Field[],
  site: TypeSite,
): { type: string; jsonByField: Map<Field, string> } {
  const names = nameFields(fields);
  const optionsSite = {
    ...site,
    name: `${site.name}Options`,
    summary: `The optional parameters of ${codeSpan(site.path)}.`,
  };
  const type = file.declare(optionsSite, (name) => {
    const members = fields.map((field, index): Member => ({
      name: names[index],
      type: optionOf(typeOf(file, field, site)),
      doc: describeField(withoutRateUnit(field)),
    }));
    return "#[derive(Clone, Debug, Default, PartialEq)]\n" +
      block(`pub struct ${name}`, structFields(members));
  });
  const jsonByField = new Map(fields.map((field, index) => {
    const conversion = isSatPerVbyte(field) ? ".map(FeeRate::to_sat_per_vb)" : "";
    return [field, `json!(options.${names[index]}${conversion})`];
  }));
  return { type, jsonByField };
}

/** Declares in `file` the types that the parameters of `method` need. */
export function declareArguments(
  file: DeclarationFile,
  method: Method,
  stem: string,
): MethodArguments {
  const site = { name: stem, path: method.name, holder: method.name };
  const byParam = new Map<Param, Argument>();

  const required = method.params.filter((param) => !param.optional);
  const names = nameFields(required, LOCAL_NAMES);
  for (const [index, param] of required.entries()) {
    const name = names[index];
    const facts = describeValue(withoutRateUnit(param));
    byParam.set(param, {
      param,
      declaration: `${name}: ${borrowed(typeOf(file, param, site))}`,
      doc: facts && `${codeSpan(name)}: ${facts}`,
      json: `json!(${name}${isSatPerVbyte(param) ? ".to_sat_per_vb()" : ""})`,
    });
  }

  const optional = method.params.filter((param) => param.optional);
  const optionFields = optional.flatMap((param) => optionFieldsOf(param, method));
  const options = optional.length > 0 ? declareOptions(file, optionFields, site) : undefined;
  for (const param of optional) {
    const { jsonByField } = options!;
    const members = optionFieldsOf(param, method).map((field) =>
      `(${literal(field.name)}, ${jsonByField.get(field)})`
    );
    // The expression stands three levels deep in methods.rs.
    const indent = " ".repeat(12);
    const object = list(indent, "object(vec![", members, "])").replaceAll(`\n${indent}`, "\n");
    byParam.set(param, { param, json: jsonByField.get(param) ?? object.trimStart() });
  }
  return { all: method.params.map((param) => byParam.get(param)!), optionsType: options?.type };
}
