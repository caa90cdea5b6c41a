// The completion scripts. They need nothing but the shell, so pressing Tab never starts `btc`.

/** What a script knows of the command line. */
export interface CompletionTable {
  /** The words that may follow those typed so far: `btc`, `btc call` or `btc call getblock`. */
  nextWords: ReadonlyMap<string, readonly string[]>;
  /** The flags whose value is the next word. */
  flagsWithValue: readonly string[];
}

/**
 * The functions that bash and zsh share. `_btc_words` takes the words before the cursor, and prints
 * those that may follow.
 */
function posixFunctions({ nextWords, flagsWithValue }: CompletionTable): string {
  const cases = [...nextWords].map(([typed, next]) =>
    `    "${typed}") echo " ${next.join(" ")}" ;;`
  );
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
      "="|${flagsWithValue.join("|")}) skip=1 ;;
      -*) skip= ;;
      *) [ -z "$skip" ] && _btc_table "$key $word" >/dev/null && key="$key $word"; skip= ;;
    esac
  done
  [ -n "$skip" ] || _btc_table "$key"
}
`;
}

function bashScript(table: CompletionTable): string {
  return `${posixFunctions(table)}
_btc() {
  local current=\${COMP_WORDS[COMP_CWORD]} word
  COMPREPLY=()
  for word in $(_btc_words "\${COMP_WORDS[@]:1:COMP_CWORD-1}"); do
    [[ $word == "$current"* && ($current == -* || $word != -*) ]] && COMPREPLY+=("$word")
  done
  if [[ \${COMPREPLY[0]-} == *= ]]; then compopt -o nospace 2>/dev/null || true; fi
}

complete -o default -F _btc btc`;
}

function zshScript(table: CompletionTable): string {
  return `#compdef btc

${posixFunctions(table)}
_btc() {
  local -a next
  next=($(_btc_words "\${(@)words[2,CURRENT-1]}"))
  [[ $words[CURRENT] == -* ]] || next=(\${next:#-*})
  compadd -- \${next:#*=}
  compadd -S '' -- \${(M)next:#*=}
  (( compstate[nmatches] )) || _files
}

if [[ $funcstack[1] == _btc ]]; then _btc "$@"; else compdef _btc btc; fi`;
}

function fishScript({ nextWords, flagsWithValue }: CompletionTable): string {
  const cases = [...nextWords].flatMap(([typed, next]) => [
    `        case '${typed}'`,
    `            printf '%s\\n' ${next.join(" ")}`,
  ]);
  return `function __btc_table
    switch $argv[1]
${cases.join("\n")}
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
        contains -- $word ${flagsWithValue.join(" ")}; and set skip true; or set skip false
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
complete -c btc -n '__fish_seen_subcommand_from codegen diff gen' -F`;
}

/** For each shell, the function that writes its script. */
export const SCRIPT_WRITERS: ReadonlyMap<string, (table: CompletionTable) => string> = new Map([
  ["bash", bashScript],
  ["zsh", zshScript],
  ["fish", fishScript],
]);
