/** The small pieces that every view uses. Stored data reaches the page only as text nodes. */
import type { ComponentChildren, VNode } from "preact";
import { useState } from "preact/hooks";
import { type Bytes, escapeBytes, toPlainText } from "../api/bytes.js";

const COPIED_MS = 1500;

/** Colour takes an element for each run of escapes, which is too many for a large blob. */
const MAX_COLOURED_BYTES = 4096;

const ESCAPES = /((?:\\x..|\\.)+)/;

/** Escapes are coloured, which tells the byte 0xFF from the four characters `\xff`. */
function escaped(bytes: Bytes): ComponentChildren {
  const text = escapeBytes(bytes);
  if (bytes.length > MAX_COLOURED_BYTES) return text;
  return text.split(ESCAPES).map((part, at) => (at % 2 === 0 ? part : <span class="escape">{part}</span>));
}

export function Data({
  bytes,
  limit = 300,
  isMultiline = false,
}: {
  bytes: Bytes;
  limit?: number;
  isMultiline?: boolean;
}): VNode {
  if (bytes === "") return <span class="muted">(empty)</span>;
  const isCut = bytes.length > limit;
  const shown = isCut ? bytes.slice(0, limit).replace(/[\xc2-\xf4][\x80-\xbf]{0,2}$/, "") : bytes;
  const parts = toPlainText(shown, isMultiline) ?? escaped(shown);
  return (
    <>
      {parts}
      {isCut && <span class="muted">…</span>}
    </>
  );
}

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <strong>{title}</strong>
      {children && <p>{children}</p>}
    </div>
  );
}

export function Problem({ message }: { message: string | undefined }): VNode | null {
  return message === undefined ? null : (
    <p class="problem" role="alert">
      {message}
    </p>
  );
}

interface ButtonProps {
  readonly onClick: () => void;
  readonly children: ComponentChildren;
  readonly kind?: "primary" | "danger" | "quiet";
  readonly disabled?: boolean;
}

export function Button({ kind, ...props }: ButtonProps): VNode {
  return <button type="button" class={kind} {...props} />;
}

interface InputProps {
  readonly label: string;
  readonly placeholder?: string;
  readonly value: string;
  readonly onValue: (value: string) => void;
}

export function Input({ label, placeholder = label, value, onValue }: InputProps): VNode {
  return (
    <input
      aria-label={label}
      placeholder={placeholder}
      value={value}
      spellcheck={false}
      autocomplete="off"
      onInput={(event) => onValue(event.currentTarget.value)}
    />
  );
}

export function Form({
  onSubmit,
  ...props
}: {
  onSubmit: () => void;
  class: string;
  children: ComponentChildren;
}): VNode {
  const submit = (event: Event): void => {
    event.preventDefault();
    onSubmit();
  };
  return <form onSubmit={submit} {...props} />;
}

/** The clipboard API is missing on plain HTTP beyond localhost. */
async function copy(text: string): Promise<boolean> {
  if (isSecureContext)
    return navigator.clipboard.writeText(text).then(
      () => true,
      () => false,
    );
  const fill = (event: ClipboardEvent): void => {
    event.preventDefault();
    event.clipboardData?.setData("text/plain", text);
  };
  document.addEventListener("copy", fill, { once: true });
  return document.execCommand("copy");
}

export function CopyButton({ text }: { text: string }): VNode {
  const [label, setLabel] = useState("Copy");
  const onClick = async (): Promise<void> => {
    setLabel((await copy(text)) ? "Copied" : "Not allowed");
    setTimeout(() => setLabel("Copy"), COPIED_MS);
  };
  return (
    <Button onClick={onClick}>
      <span aria-live="polite">{label}</span>
    </Button>
  );
}

interface PagerProps {
  readonly page: number;
  readonly hasNext: boolean;
  readonly onPage: (page: number) => void;
}

export function Pager({ page, hasNext, onPage }: PagerProps): VNode | null {
  if (page === 0 && !hasNext) return null;
  return (
    <>
      <Button disabled={page === 0} onClick={() => onPage(page - 1)}>
        Previous
      </Button>
      <span class="muted">Page {page + 1}</span>
      <Button disabled={!hasNext} onClick={() => onPage(page + 1)}>
        Next
      </Button>
    </>
  );
}

export function Select({ label, options, value, onValue }: InputProps & { options: string[] }): VNode {
  return (
    <select aria-label={label} value={value} onChange={(event) => onValue(event.currentTarget.value)}>
      {options.map((option) => (
        <option key={option}>{option}</option>
      ))}
    </select>
  );
}

interface CardProps {
  readonly title: string;
  /** What stands beside the title. */
  readonly aside?: ComponentChildren;
  readonly children: ComponentChildren;
}

export function Card({ title, aside, children }: CardProps): VNode {
  return (
    <section class="card" aria-label={title}>
      <div class="toolbar">
        <h3 class="grow">{title}</h3>
        {aside}
      </div>
      {children}
    </section>
  );
}
