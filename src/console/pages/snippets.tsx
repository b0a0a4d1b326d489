import { type ReactNode, useMemo, useState } from "react";
import type { ContainerKind } from "../../core/model.ts";
import { type Api, renewing, SERVER_URL } from "../api/api.ts";
import { useLoad } from "../api/loader.ts";
import { CreateTokenDocument } from "../api/operations.generated.ts";
import { Await } from "../api/use-request.tsx";
import { Code } from "../ui/code.tsx";
import { snippetsFor } from "./snippet-texts.ts";

const DAY_SECONDS = 86_400;

interface SnippetsProps {
  api: Api;
  container: { id: string; kind: ContainerKind };
  collection: string;
}

export function Snippets({ api, container: { id, kind }, collection }: SnippetsProps): ReactNode {
  const [chosen, setChosen] = useState<string>();
  const token = useLoad(
    useMemo(
      () =>
        renewing(DAY_SECONDS, async () => {
          const input = {
            subject: "developer",
            containers: [{ container: id, role: "EDITOR" as const }],
            ttlSeconds: DAY_SECONDS,
          };
          return (await api.request(CreateTokenDocument, { input })).createToken.token;
        }),
      [api, id],
    ),
  );
  return (
    <Await loaded={token}>
      {(token) => {
        const snippets = snippetsFor({ url: SERVER_URL, token, container: id, kind, collection });
        const names = Object.keys(snippets);
        const shown = chosen ?? names[0] ?? "";
        return (
          <div className="stack tight">
            <div className="tabs">
              {names.map((name) => (
                <button
                  key={name}
                  type="button"
                  aria-current={name === shown || undefined}
                  onClick={() => setChosen(name)}
                >
                  {name}
                </button>
              ))}
            </div>
            <Code label="Snippet" text={snippets[shown] ?? ""} />
            <p className="muted small">
              The token lets the user “developer” edit this container for one day. In production, your backend mints a
              token for each user.
            </p>
          </div>
        );
      }}
    </Await>
  );
}
