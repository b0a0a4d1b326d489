import type { ReactNode } from "react";
import {
  type ContainerDetailFragment,
  IncidentsDocument,
  type ListedIncidentFragment,
} from "../api/operations.generated.ts";
import { Await, useRequest } from "../api/use-request.tsx";
import { useSession } from "../shell/session.ts";
import { Time } from "../ui/format.tsx";
import { Card } from "../ui/layout.tsx";
import { Pill } from "../ui/pill.tsx";
import { Empty } from "../ui/states.tsx";
import { Diff } from "../values/diff.tsx";

export function Incidents({ container }: { container: ContainerDetailFragment }): ReactNode {
  const { data: api } = useSession();
  const loaded = useRequest(api, IncidentsDocument, { container: container.id }, { everyMs: 2000 });
  return (
    <Card title="Conflicts and rejections" about="The most recent that this server has seen since it started.">
      <Await loaded={loaded}>
        {({ incidents }) =>
          incidents.length === 0 ? (
            <Empty icon="check" title="None so far">
              When two writers change one field, or a write is refused, both values are shown here.
            </Empty>
          ) : (
            <ul>
              {incidents.map((incident) => (
                <Incident key={incident.id} container={container} incident={incident} />
              ))}
            </ul>
          )
        }
      </Await>
    </Card>
  );
}

function Incident({
  container,
  incident,
}: {
  container: ContainerDetailFragment;
  incident: ListedIncidentFragment;
}): ReactNode {
  const { to } = useSession();
  const { kind, collection, recordId, subject, deviceId, fields } = incident;
  const name = [collection, recordId].filter((part) => part !== null).join(" / ");
  const rows = fields.map(({ field, rule, kept, lost, keptMissing, lostMissing }) => ({
    field: rule && rule !== "SERVER" ? `${field} (${rule})` : field,
    from: lostMissing ? undefined : lost,
    to: keptMissing ? undefined : kept,
  }));
  return (
    <li className="incident stack tight">
      <div className="row wrap">
        {kind === "CONFLICT" ? <Pill tone="warn">Conflict</Pill> : <Pill tone="bad">Rejected: {incident.code}</Pill>}
        {container.kind === "RECORDS" && collection && recordId ? (
          <a className="mono clip" href={to("containers", container.id, "data", collection, recordId)}>
            {name}
          </a>
        ) : (
          <span className="mono clip">{name}</span>
        )}
        <span className="grow" />
        <span className="muted small clip">
          {subject !== null && `${subject} · `}
          {deviceId ? `device ${deviceId}` : "direct write"} · <Time at={incident.at} />
        </span>
      </div>
      {incident.message && <p className="small">{incident.message}</p>}
      {rows.length > 0 && (
        <Diff
          headings={kind === "CONFLICT" ? ["Lost", "Kept"] : incident.keptKnown ? ["Sent", "On the server"] : ["Sent"]}
          rows={rows}
        />
      )}
      {incident.valuesOmitted && (
        <p className="muted small">Some values were too large, or too malformed, to keep for this list.</p>
      )}
    </li>
  );
}
