/** The one dialog behind every edit and confirmation. */
import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { type Bytes, escapeBytes, fromText, toPlainText, unescapeText } from "../api/bytes.js";
import { messageOf } from "./format.js";
import { Button, Data, Form, Problem } from "./parts.js";

export interface Field {
  readonly label: string;
  readonly value?: Bytes;
  readonly isMultiline?: boolean;
}

export interface Prompt {
  readonly title: string;
  /** The key, field or member that it is about. */
  readonly subject?: Bytes;
  readonly note?: string;
  /** Without any, it confirms a deletion. */
  readonly fields?: readonly Field[];
  /** What it confirms instead. */
  readonly verb?: string;
  /** The fields hold numbers or JSON, where byte escapes have no use. */
  readonly isTextOnly?: boolean;
  /** Without it, the fields are only shown. An error that it throws keeps the dialog open. */
  readonly submit?: (values: Bytes[]) => Promise<unknown>;
}

function Dialog({ prompt, onClose }: { prompt: Prompt; onClose: () => void }): VNode {
  const { title, subject, note, fields = [], verb = "Delete", isTextOnly, submit } = prompt;
  const asPlain = (values: Bytes[]): string[] | undefined => {
    const texts = values.map((value, at) => toPlainText(value, fields[at].isMultiline));
    return texts.every((text) => text !== undefined) ? texts : undefined;
  };
  const [{ texts, isEscaped }, setDraft] = useState(() => {
    const values = fields.map(({ value = "" }) => value);
    const plain = asPlain(values);
    return { texts: plain ?? values.map(escapeBytes), isEscaped: plain === undefined };
  });
  const [error, setError] = useState<string>();
  const [isBusy, setBusy] = useState(false);
  const element = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => element.current?.showModal(), []);

  const attempt = async (action: (values: Bytes[]) => unknown): Promise<void> => {
    setBusy(true);
    setError(undefined);
    try {
      await action(texts.map(isEscaped ? unescapeText : fromText));
    } catch (thrown) {
      setError(messageOf(thrown));
    }
    setBusy(false);
  };
  const toggleEscapes = (values: Bytes[]): void => {
    const converted = isEscaped ? asPlain(values) : values.map(escapeBytes);
    if (converted === undefined) throw new Error("These bytes cannot be written without escapes.");
    setDraft({ texts: converted, isEscaped: !isEscaped });
  };
  // Closing the element, rather than removing it, gives the focus back to what opened it.
  const close = (): void => element.current?.close();
  const save = (): unknown => isBusy || attempt((values) => submit?.(values).then(close));

  return (
    <dialog
      ref={element}
      onClose={onClose}
      aria-label={title}
      onKeyDown={(event) => event.key === "Enter" && (event.ctrlKey || event.metaKey) && save()}
    >
      <Form class="stack" onSubmit={save}>
        <h2>{title}</h2>
        {subject !== undefined && (
          <code class="subject">
            <Data bytes={subject} />
          </code>
        )}
        {note && <p class="muted">{note}</p>}
        {fields.map(({ label, isMultiline }, at) => {
          const props = {
            id: `field-${at}`,
            value: texts[at],
            readOnly: submit === undefined,
            spellcheck: false,
            onInput: ({ currentTarget }: { currentTarget: { value: string } }) =>
              setDraft({ texts: texts.with(at, currentTarget.value), isEscaped }),
          };
          return (
            <div class="field" key={label}>
              <label for={props.id}>{label}</label>
              {isMultiline ? <textarea rows={10} {...props} /> : <input autocomplete="off" {...props} />}
            </div>
          );
        })}
        <Problem message={error} />
        <div class="row">
          {fields.length > 0 && (!isTextOnly || isEscaped) && (
            <label class="row muted">
              <input type="checkbox" checked={isEscaped} onChange={() => attempt(toggleEscapes)} />
              Escapes, as in \xff and \n
            </label>
          )}
          <span class="grow" />
          <Button onClick={close}>{submit ? "Cancel" : "Close"}</Button>
          {submit && (
            <button type="submit" class={fields.length > 0 ? "primary" : "primary danger"}>
              {fields.length > 0 ? "Save" : verb}
            </button>
          )}
        </div>
      </Form>
    </dialog>
  );
}

/** Gives the dialog to render, and the function that opens it. `onDone` follows a successful submit. */
export function useDialog(onDone: () => void): [VNode | undefined, (prompt: Prompt) => void] {
  const [prompt, setPrompt] = useState<Prompt>();
  const ask = ({ submit, ...rest }: Prompt): void =>
    setPrompt({ ...rest, submit: submit && ((values) => submit(values).then(onDone)) });
  return [prompt && <Dialog prompt={prompt} onClose={() => setPrompt(undefined)} />, ask];
}
