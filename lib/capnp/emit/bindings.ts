// Emits the TypeScript bindings of one schema file.

import { comment, key, literal, prose } from "../../emit/source_text.ts";
import { methodKey } from "../schema.ts";
import type { FieldNode, Request, SchemaNode, TypeRef } from "./request.ts";
import { Scope } from "./scope.ts";

export interface EmitOptions {
  /** The module that bindings import the engine from. */
  runtime: string;
  /** The module that has another schema file's bindings. Without one, its types are copied in. */
  moduleOf(schemaPath: string): string | undefined;
}

type Of<Kind> = SchemaNode & { kind: Kind };

/** A value as source text, without the members that are undefined. */
function source(value: unknown): string | undefined {
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value === "string") return literal(value);
  if (typeof value !== "object") {
    return value === undefined ? undefined : Object.is(value, -0) ? "-0" : `${value}`;
  }
  const members = Object.entries(value ?? {}).flatMap(([name, member]) => {
    const text = source(member);
    return text === undefined ? [] : [`${name}: ${text}`];
  });
  return members.length > 0 ? `{ ${members.join(", ")} }` : undefined;
}

const lines = (items: readonly string[]): string =>
  items.length === 0 ? "[]" : `[\n${items.map((item) => `  ${item},\n`).join("")}]`;

class Emitter {
  readonly #scope: Scope;

  constructor(scope: Scope) {
    this.#scope = scope;
  }

  declare(node: SchemaNode): string {
    if (node.kind === "struct") return this.#struct(node);
    if (node.kind === "interface") return this.#interface(node);
    return node.kind === "enum" ? this.#enum(node) : this.#constant(node as Of<"const">);
  }

  #doc(node: SchemaNode, role: string): string {
    return comment([
      role === "" && node.doc ? prose(node.doc) : `\`${this.#scope.displayName(node)}\`${role}.`,
    ], "");
  }

  #generics(node: SchemaNode): string {
    const names = this.#scope.parameters(node).map(({ name }) =>
      `${name} extends capnp.Type = "any"`
    );
    return names.length > 0 ? `<${names.join(", ")}>` : "";
  }

  /** The descriptor. That of a generic type is a function of its parameters' descriptors. */
  #descriptor(node: SchemaNode, expression: string): string {
    const { main } = this.#scope.names(node);
    const type = this.#scope.descriptorType(this.#scope.own(node), node);
    const parameters = this.#scope.parameters(node).map(({ name }) => `${name}: ${name}`).join(
      ", ",
    );
    const doc = this.#doc(node, ", described");
    if (parameters === "") return `${doc}export const ${main}: ${type} = ${expression};\n`;
    const body = `  return ${expression.replaceAll("\n", "\n  ")};`;
    return `${doc}export function ${main}${
      this.#generics(node)
    }(${parameters}): ${type} {\n${body}\n}\n`;
  }

  /** A group shares the parameters of its struct. */
  #typeOf({ type, offset }: FieldNode): TypeRef {
    return offset === undefined && type.kind === "node"
      ? this.#scope.own(this.#scope.node(type.id))
      : type;
  }

  #shape(node: Of<"struct">, isWritten: boolean): string {
    const names = this.#scope.names(node);
    const head = (isWritten ? names.other : names.main) + this.#generics(node);
    const mark = isWritten ? "?" : "";
    const member = (field: FieldNode): string => {
      const type = this.#scope.valueType(
        this.#typeOf(field),
        node,
        isWritten,
        field.offset === undefined,
      );
      return `${key(field.name)}${mark}: ${type}`;
    };
    const plain = node.fields.map((field, at) => {
      const doc = node.memberDocs[at] ? comment([prose(node.memberDocs[at])], "  ") : "";
      return field.tag === undefined ? `${doc}  ${member(field)};\n` : "";
    }).join("");
    const doc = this.#doc(node, isWritten ? ", to write" : "");
    if (node.layout.union === undefined) {
      return doc +
        (plain
          ? `export interface ${head} {\n${plain}}\n`
          : `export type ${head} = Record<string, never>;\n`);
    }
    const which = node.fields.some(({ name }) => name === "which") ? "which_" : "which";
    const options = node.fields.filter(({ tag }) => tag !== undefined)
      .map((field) => `  | { ${which}${mark}: ${literal(field.name)}; ${member(field)} }\n`).join(
        "",
      );
    // A member that is newer than this schema has no name.
    const union = `(\n${options}  | { ${which}?: undefined }\n)`;
    return `${doc}export type ${head} = ${plain && `{\n${plain}} & `}${union};\n`;
  }

  #struct(node: Of<"struct">): string {
    const fields = node.fields.map((field) => {
      const { name, offset, tag, json } = field;
      const rest = source({ offset, tag, default: field.default, json })?.slice(1, -2);
      const type = this.#scope.descriptor(this.#typeOf(field), node);
      return `{ name: ${literal(name)}, type: ${type}${rest ? "," + rest : ""} }`;
    });
    const layout = source({ name: this.#scope.displayName(node), ...node.layout });
    const descriptor = this.#descriptor(node, `capnp.struct(${layout}, () => ${lines(fields)})`);
    return [this.#shape(node, false), this.#shape(node, true), descriptor].join("\n");
  }

  #methodNames(id: bigint): string[] {
    const { methods, parents } = this.#scope.node(id) as Of<"interface">;
    return [
      ...methods.map(({ name }) => methodKey(name)),
      ...parents.flatMap((each) => this.#methodNames(each.id)),
    ];
  }

  #role(node: Of<"interface">, isServer: boolean): string {
    const scope = this.#scope;
    const pick = ({ main, other }: { main: string; other: string }, wantsOther: boolean): string =>
      wantsOther ? other : main;
    const seen = new Set(node.methods.map(({ name }) => methodKey(name)));
    const parents = node.parents.map((parent) => {
      // Of two methods with one name, the nearer has it. `cast` reaches the other.
      const [type, names] = [
        pick(scope.applied(parent, node), isServer),
        this.#methodNames(parent.id),
      ];
      const hidden = names.filter((name) => seen.has(name)).map(literal);
      for (const name of names) seen.add(name);
      return hidden.length > 0 ? `Omit<${type}, ${hidden.join(" | ")}>` : type;
    });
    const methods = node.methods.map((method, at) => {
      const params = pick(scope.applied(method.params, node), !isServer);
      const results = pick(scope.applied(method.results, node), isServer);
      const doc = node.memberDocs[at] ? comment([prose(node.memberDocs[at])], "  ") : "";
      const signature = isServer
        ? `?(params: ${params}, call: capnp.CallContext): capnp.Returned<${results}>`
        : `(params?: ${params}, settings?: capnp.CallSettings): capnp.PendingCall<${results}>`;
      return `${doc}  ${methodKey(method.name)}${signature};\n`;
    }).join("");
    const bases = parents.length > 0
      ? parents
      : [isServer ? "Partial<Disposable>" : "capnp.Client"];
    const head = pick(scope.names(node), isServer) + this.#generics(node);
    const doc = this.#doc(
      node,
      isServer ? ", to serve. A method that is left out is unimplemented" : "",
    );
    return `${doc}export interface ${head} extends ${bases.join(", ")} {${
      methods && "\n" + methods
    }}\n`;
  }

  #interface(node: Of<"interface">): string {
    const describe = (type: TypeRef): string => this.#scope.descriptor(type, node);
    const methods = node.methods.map(({ name, params, results }) =>
      `[${literal(name)}, ${describe(params)}, ${describe(results)}]`
    );
    const parents = node.parents.length > 0
      ? `, () => [${node.parents.map(describe).join(", ")}]`
      : "";
    const head = `${literal(this.#scope.displayName(node))}, 0x${node.id.toString(16)}n`;
    const descriptor = this.#descriptor(
      node,
      `capnp.iface(${head}, () => ${lines(methods)}${parents})`,
    );
    return [this.#role(node, false), this.#role(node, true), descriptor].join("\n");
  }

  #enum(node: Of<"enum">): string {
    const [names, jsonNames] = [node.names, node.jsonNames].map((each) =>
      `[${each.map(literal).join(", ")}]`
    );
    const type = [...node.names.map(literal), "number"].join(" | ");
    return `${this.#doc(node, "")}export type ${this.#scope.names(node).main} = ${type};\n\n` +
      this.#descriptor(
        node,
        `capnp.enumeration(${names === jsonNames ? names : `${names}, ${jsonNames}`})`,
      );
  }

  #constant(node: Of<"const">): string {
    const { type, value } = node;
    const file = { ...node, scope: 0n, parameters: [] };
    const target = type.kind === "node" ? this.#scope.node(type.id) : undefined;
    const text = typeof value === "string"
      ? `capnp.constant(${this.#scope.descriptor(type, file)}, ${literal(value)})`
      : source(target?.kind === "enum" ? target.names[value as number] : value) ?? "null";
    const declared = `${this.#scope.names(node).main}: ${
      this.#scope.valueType(type, file, false, true)
    }`;
    return `${this.#doc(node, "")}export const ${declared} = ${text};\n`;
  }
}

/** The bindings of the file with the id `file`. */
export function emitBindings(request: Request, file: bigint, options: EmitOptions): string {
  const scope = new Scope(request, file, options.moduleOf);
  const emitter = new Emitter(scope);
  const [types, constants]: string[][] = [[], []];
  // Constants are read as the module loads, so they follow all that they could need.
  for (const node of scope.declared) {
    (node.kind === "const" ? constants : types).push(emitter.declare(node));
  }
  const body = [...types, ...constants].join("\n");
  const imports = [...body.includes("capnp.") ? [[options.runtime, "capnp"]] : [], ...scope.imports]
    .map(([module, name]) => `import * as ${name} from ${literal(module)};\n`).join("");
  const origin = prose(scope.node(file).name.replace(/^.*[\\/]/s, "")).replaceAll("\n", " ");
  return `// deno-fmt-ignore-file\n// Generated by btc capnp gen from ${origin}. Do not edit.\n\n` +
    `${imports}\n${body || "export {};\n"}`;
}
