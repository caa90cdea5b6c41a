// Scripts that need nothing but the shell. Each holds one table: the words that may follow a
// command.

import { CONVERSIONS } from "../generated/conversions.ts";
import { knownSignature } from "./call/arguments.ts";
import { type Command, type CommandGroup, UsageError } from "./command.ts";
import { IPC_METHODS } from "./ipc_methods.ts";
import { print } from "./output.ts";
import { allFlagUsages } from "./usage.ts";

type Groups = Readonly<Record<string, CommandGroup>>;

interface Table {
  /** By the words so far: `btc`, `btc call` or `btc call getblock`. */
  words: Map<string, string[]>;
  /** The flags whose value is the next word. */
  valued: string[];
}

const ARGUMENTS: Record<string, () => string[]> = {
  "call": () => Object.keys(CONVERSIONS),
  "ipc call": () => Object.keys(IPC_METHODS),
  "codegen": () => ["all"],
  "completions": () => Object.keys(SCRIPTS),
};

async function tableOf(groups: Groups): Promise<Table> {
  const words = new Map([["btc", [...Object.keys(groups), "--help", "--version"]]]);
  const valued = new Set<string>();
  for (const [group, { load }] of Object.entries(groups)) {
    const { commands } = await load();
    words.set(`btc ${group}`, commands.flatMap(({ name }) => name.split(" ").slice(1)));
    for (const command of commands) {
      const { name } = command;
      const flags = allFlagUsages(command);
      for (const flag of flags) if (flag.takesNextWord) valued.add(flag.word);
      const names = flags.map(({ word }) => word);
      words.set(`btc ${name}`, [...ARGUMENTS[name]?.() ?? [], ...names, "--help"]);
    }
  }
  for (const method of Object.keys(CONVERSIONS)) {
    words.set(`btc call ${method}`, [
      ...new Set(knownSignature(method)!.flat().map(({ name }) => name + "=")),
    ]);
  }
  return { words, valued: [...valued] };
}

/**
 * The function that bash and zsh share. It takes the words before the cursor, and prints those that
 * may follow.
 */
function posixFunction({ words, valued }: Table): string {
  const cases = [...words].map(([key, next]) => `    "${key}") echo " ${next.join(" ")}" ;;`);
  return `_btc_table() {
  case $1 in
${cases.join("\n")}
    *) return 1 ;;
  esac
}

_btc_words() {
  local key=btc word skip=
  for word in "$@"; do
    case $word in
      "="|${valued.join("|")}) skip=1 ;;
      -*) skip= ;;
      *) [ -z "$skip" ] && _btc_table "$key $word" >/dev/null && key="$key $word"; skip= ;;
    esac
  done
  [ -n "$skip" ] || _btc_table "$key"
}
`;
}

const SCRIPTS: Record<string, (table: Table) => string> = {
  bash: (table) =>
    `${posixFunction(table)}
_btc() {
  local current=\${COMP_WORDS[COMP_CWORD]} word
  COMPREPLY=()
  for word in $(_btc_words "\${COMP_WORDS[@]:1:COMP_CWORD-1}"); do
    [[ $word == "$current"* && ($current == -* || $word != -*) ]] && COMPREPLY+=("$word")
  done
  if [[ \${COMPREPLY[0]-} == *= ]]; then compopt -o nospace 2>/dev/null || true; fi
}

complete -o default -F _btc btc`,

  zsh: (table) =>
    `#compdef btc

${posixFunction(table)}
_btc() {
  local -a next
  next=($(_btc_words "\${(@)words[2,CURRENT-1]}"))
  [[ $words[CURRENT] == -* ]] || next=(\${next:#-*})
  compadd -- \${next:#*=}
  compadd -S '' -- \${(M)next:#*=}
  (( compstate[nmatches] )) || _files
}

if [[ $funcstack[1] == _btc ]]; then _btc "$@"; else compdef _btc btc; fi`,

  fish: ({ words, valued }) =>
    `function __btc_table
    switch $argv[1]
${
      [...words].map(([key, next]) =>
        `        case '${key}'\n            printf '%s\\n' ${next.join(" ")}`
      ).join("\n")
    }
        case '*'
            return 1
    end
end

function __btc_words
    set -l key btc
    set -l skip false
    for word in (commandline -opc)[2..-1]
        if not $skip; and __btc_table "$key $word" >/dev/null
            set key "$key $word"
        end
        contains -- $word ${valued.join(" ")}; and set skip true; or set skip false
    end
    if $skip
        __fish_complete_path (commandline -ct)
    else if string match -q -- '-*' (commandline -ct)
        __btc_table $key
    else
        __btc_table $key | string match -rv -- '^(-|$)'
    end
end

complete -c btc -f -a '(__btc_words)'
complete -c btc -n '__fish_seen_subcommand_from codegen diff gen' -F`,
};

export function completionsCommand(groups: Groups): Command {
  return {
    name: "completions",
    summary: "Print a script that completes commands, flags, methods and their named parameters.",
    args: [{ name: "shell", help: "bash, zsh or fish" }],
    examples: [
      "btc completions bash > btc.bash  # then source it from ~/.bashrc",
      "btc completions zsh > _btc       # in a folder of $fpath",
      "btc completions fish > btc.fish  # in ~/.config/fish/completions",
    ],
    async run({ args: [shell] }): Promise<void> {
      if (!Object.hasOwn(SCRIPTS, shell)) {
        throw new UsageError(`There are no completions for ${shell}: use bash, zsh or fish`);
      }
      print(SCRIPTS[shell](await tableOf(groups)));
    },
  };
}
