// The names that a package offers: exports, members, parameters, option keys and result fields.
// Each is a path such as `RpcClient.call.(2)`. Run as a program, this prints those of a checkout:
//   deno run -A tests/promise/surface.ts CHECKOUT > tests/promise/stored/surface.txt

import ts from "typescript";

/** The step from a function to its result. The steps to its parameters are `(0)`, `(1)` and so on. */
const RESULT = "()";

/** Types that only hold other types. A path goes straight through them. */
const CONTAINERS = ["Array", "ReadonlyArray", "Promise", "AsyncGenerator"];

type Members = Map<string, ts.Type[]>;

/** The entry points of one checkout, as the compiler sees them. */
export class Surface {
  readonly #files = new Map<string, string>();
  readonly #program: ts.Program;
  readonly #checker: ts.TypeChecker;

  constructor(checkout: string) {
    const { exports } = JSON.parse(Deno.readTextFileSync(`${checkout}/deno.json`));
    for (const entry of Object.keys(exports)) {
      this.#files.set(entry, `${checkout}/${exports[entry]}`);
    }
    this.#program = ts.createProgram([...this.#files.values()], {
      target: ts.ScriptTarget.ESNext,
      module: ts.ModuleKind.ESNext,
      moduleResolution: ts.ModuleResolutionKind.Bundler,
      strict: true,
      types: [],
    });
    this.#checker = this.#program.getTypeChecker();
  }

  get entries(): string[] {
    return [...this.#files.keys()];
  }

  /** The names one step below `path`. The empty path gives the exports. */
  namesAt(entry: string, path: readonly string[]): string[] {
    let members = this.#exportsOf(entry);
    for (const step of path) members = this.#membersOf(members.get(step) ?? []);
    return [...members.keys()];
  }

  /** A line for each path that has names below it. An exported type is listed only once. */
  list(entry: string): string[] {
    const exported = this.#exportsOf(entry);
    const lines = [...exported.keys()].map((name) => `: ${name}`);
    const visit = (path: string, types: ts.Type[], above: ReadonlySet<ts.Type>): void => {
      const fresh = types.flatMap((type) => this.#unwrap(type)).filter((type) => !above.has(type));
      const members = this.#membersOf(fresh);
      if (members.size > 0) lines.push(`${path}: ${[...members.keys()].join(" ")}`);
      for (const [name, below] of members) {
        const unnamed = below.flatMap((type) => this.#unwrap(type, exported));
        visit(`${path}.${name}`, unnamed, new Set([...above, ...fresh]));
      }
    };
    for (const [name, types] of exported) visit(name, types, new Set());
    return lines;
  }

  /** A type is listed as `Name`, and a value as `$name`, so that a class is both. */
  #exportsOf(entry: string): Members {
    const checker = this.#checker;
    const members: Members = new Map();
    const file = this.#program.getSourceFile(this.#files.get(entry) ?? "");
    const module = file && checker.getSymbolAtLocation(file);
    for (const each of module ? checker.getExportsOfModule(module) : []) {
      const symbol = each.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(each) : each;
      if (symbol.flags & ts.SymbolFlags.Type) {
        members.set(each.name, [checker.getDeclaredTypeOfSymbol(symbol)]);
      }
      const isTypeOnly = each.declarations?.some(ts.isTypeOnlyExportDeclaration);
      if (symbol.flags & ts.SymbolFlags.Value && !isTypeOnly) {
        members.set(`$${each.name}`, [checker.getTypeOfSymbol(symbol)]);
      }
    }
    return members;
  }

  /** The object types inside unions and containers, without those that `skipped` names. */
  #unwrap(type: ts.Type, skipped?: Members): ts.Type[] {
    const name = type.symbol?.name;
    if (skipped?.has(name) || skipped?.has(type.aliasSymbol?.name ?? "")) return [];
    let inner: readonly ts.Type[];
    if (type.isUnionOrIntersection()) inner = type.types;
    else if (!(type.flags & ts.TypeFlags.Object)) inner = [];
    else if (CONTAINERS.includes(name) || this.#checker.isTupleType(type)) {
      inner = this.#checker.getTypeArguments(type as ts.TypeReference);
    } else return [type];
    return inner.flatMap((each) => this.#unwrap(each, skipped));
  }

  #membersOf(types: readonly ts.Type[]): Members {
    const checker = this.#checker;
    const members: Members = new Map();
    const add = (name: string, type: ts.Type): void => {
      members.set(name, [...members.get(name) ?? [], type]);
    };
    for (const type of types.flatMap((each) => this.#unwrap(each))) {
      for (const property of type.getProperties()) {
        if (!this.#isPublic(property.declarations?.[0])) continue;
        // The compiler numbers the names of symbols, as in `__@dispose@12`.
        const name = property.name.replace(/^__(@\w+)@\d+$/, "$1").replace(/[ .]/g, "_");
        add(name, checker.getTypeOfSymbol(property));
      }
      const values = type.getStringIndexType();
      if (values) add("*", values);
      for (const signature of [...type.getCallSignatures(), ...type.getConstructSignatures()]) {
        if (!this.#isPublic(signature.declaration)) continue;
        signature.parameters.forEach((each, at) => add(`(${at})`, checker.getTypeOfSymbol(each)));
        add(RESULT, signature.getReturnType());
      }
    }
    return members;
  }

  #isPublic(declaration: ts.Declaration | undefined): boolean {
    if (declaration === undefined) return false;
    if (this.#program.isSourceFileDefaultLibrary(declaration.getSourceFile())) return false;
    const name = ts.getNameOfDeclaration(declaration);
    if (name && ts.isPrivateIdentifier(name)) return false;
    return !ts.getJSDocTags(declaration).some(({ tagName }) => tagName.text === "internal");
  }
}

/** Groups the lines under `# ENTRY...`, so that what the shipped clients share is listed once. */
function print(surface: Surface): void {
  const entriesOf = new Map<string, string[]>();
  for (const entry of surface.entries) {
    for (const line of surface.list(entry)) {
      entriesOf.set(line, [...entriesOf.get(line) ?? [], entry]);
    }
  }
  const groups = Map.groupBy(entriesOf.keys(), (line) => entriesOf.get(line)!.join(" "));
  for (const [entries, lines] of groups) {
    const exports = lines.filter((line) => line.startsWith(":")).map((line) => line.slice(2));
    const deeper = lines.filter((line) => !line.startsWith(":"));
    console.log(`# ${entries}`);
    if (exports.length > 0) console.log(`: ${exports.join(" ")}`);
    for (const line of deeper) console.log(line);
  }
}

if (import.meta.main) print(new Surface(Deno.args[0]));
