// The addresses with which a mail or a provider opens the app.

export interface MailLink {
  action: "verify" | "reset";
  email: string;
  code: string;
}

/** It ends the fragment, after whatever the app's router keeps there. */
const MAIL_LINK = /[#&]tidemark=(verify|reset)&email=([\w%.*-]+)&code=(\d+)$/;
const PROVIDER_PARAMETERS = ["code", "state", "iss", "scope", "session_state", "error", "error_description"];

export function mailLinkIn(url: string): MailLink | undefined {
  const [, action, email, code] = MAIL_LINK.exec(url) ?? [];
  if (!action || !email || !code) return undefined;
  const address = new URLSearchParams(`email=${email}`).get("email") as string;
  return { action: action as MailLink["action"], email: address, code };
}

export function queryOf(url: string): string {
  return /^[^#?]*\?([^#]*)/.exec(url)?.[1] ?? "";
}

export function stateIn(url: string): string | null {
  return new URLSearchParams(queryOf(url)).get("state");
}

/** This page, without what varies from one visit to the next. Null outside a browser. */
export function thisPage(): string | null {
  const { protocol = "", origin, pathname } = globalThis.location ?? {};
  return /^https?:$/.test(protocol) ? `${origin}${pathname}` : null;
}

/** Takes a link's secret out of the address bar, and so out of the history and of what the user may copy. */
export function hideLink(url: string): void {
  if (globalThis.location?.href !== url) return;
  const clean = new URL(url.replace(MAIL_LINK, ""));
  if (!MAIL_LINK.test(url)) for (const name of PROVIDER_PARAMETERS) clean.searchParams.delete(name);
  globalThis.history?.replaceState(history.state, "", clean);
}
