import { aliasOwnerFor, rolesIn } from "../access/grants.ts";
import { verified } from "../access/verified-caller.ts";
import type { NewInvitation } from "../features/sharing/invitations.ts";
import type { Offer } from "../features/sharing/invitees.ts";
import type { Member } from "../features/sharing/members.ts";
import type { Invitation } from "../store/sharing/invitations.ts";
import type { Builder } from "./builder.ts";
import type { ContainerRefs } from "./containers.ts";
import type { EnumRefs } from "./enums.ts";

const PAGE = "The page of the app that the mail's link opens. Without one, the mail has the bare code.";

export function defineSharing(builder: Builder, { ContainerType, RoleEnum }: ContainerRefs & EnumRefs): void {
  builder.objectFields(ContainerType, (t) => ({
    ref: t.id({
      description: "Its alias, if that names it for the caller, and else its id.",
      resolve({ container: { id, appId, alias, aliasOwner } }, _, { caller }) {
        return alias !== null && appId === caller.appId && aliasOwner === aliasOwnerFor(caller, alias) ? alias : id;
      },
    }),
    writableCollections: t.stringList({
      nullable: true,
      description: "The collections that the caller's role lets it write to. Null for all. Row rules apply besides.",
      resolve({ container }, _, { caller }) {
        const { whole, byCollection } = rolesIn(verified(caller), container);
        if (whole === "EDITOR" || whole === "OWNER") return null;
        return [...byCollection].flatMap(([name, role]) => (role === "EDITOR" ? [name] : []));
      },
    }),
  }));

  const MemberType = builder.objectRef<Member>("Member").implement({
    description: "A user who holds a grant by name. The name, picture and address come from their own token's claims.",
    fields: (t) => ({
      subject: t.exposeID("subject"),
      role: t.expose("role", { type: RoleEnum }),
      isYou: t.exposeBoolean("isYou"),
      name: t.exposeString("name", { nullable: true }),
      picture: t.exposeString("picture", { nullable: true }),
      email: t.exposeString("email", { nullable: true, description: "Verified. Shown to owners, and to its user." }),
    }),
  });

  const InvitationType = builder.objectRef<Invitation>("Invitation").implement({
    fields: (t) => ({
      id: t.exposeID("id"),
      role: t.expose("role", { type: RoleEnum }),
      email: t.exposeString("email", { nullable: true, description: "Null if anyone with the code may accept it." }),
      invitedBy: t.id({ nullable: true, description: "A subject.", resolve: ({ inviter }) => inviter.subject }),
      maxUses: t.exposeInt("maxUses"),
      uses: t.int({ resolve: ({ acceptedBy }) => acceptedBy.length }),
      createdAt: t.expose("createdAt", { type: "Timestamp" }),
      expiresAt: t.expose("expiresAt", { type: "Timestamp" }),
    }),
  });

  const NewInvitationType = builder.objectRef<NewInvitation>("NewInvitation").implement({
    fields: (t) => ({
      invitation: t.expose("invitation", { type: InvitationType }),
      code: t.exposeString("code", { description: "Shown only here: the server keeps its hash." }),
    }),
  });

  const OfferType = builder.objectRef<Offer>("InvitationOffer").implement({
    description: "An invitation, as the invited see it.",
    fields: (t) => ({
      id: t.id({ resolve: ({ invitation }) => invitation.id }),
      role: t.field({ type: RoleEnum, resolve: ({ invitation }) => invitation.role }),
      email: t.string({ nullable: true, resolve: ({ invitation }) => invitation.email }),
      inviterName: t.string({ nullable: true, resolve: ({ invitation }) => invitation.inviter.name }),
      title: t.string({ nullable: true, resolve: ({ container }) => container.title }),
      template: t.string({ nullable: true, resolve: ({ container }) => container.template?.name }),
      expiresAt: t.field({ type: "Timestamp", resolve: ({ invitation }) => invitation.expiresAt }),
    }),
  });

  const InvitationInput = builder.inputType("InvitationInput", {
    fields: (t) => ({
      role: t.field({ type: RoleEnum, required: true }),
      email: t.string({
        description: "Mails the invitation, which only a user with this verified address can accept.",
      }),
      page: t.string({ description: PAGE }),
      ttlSeconds: t.int({ description: "Default: a week." }),
      maxUses: t.int({ description: "Default: 1." }),
    }),
  });

  builder.queryFields((t) => ({
    members: t.field({
      type: [MemberType],
      args: { container: t.arg.id({ required: true }) },
      resolve: (_, { container }, { services, caller }) => services.sharing.members.list(verified(caller), container),
    }),
    invitations: t.field({
      type: [InvitationType],
      description: "Those that can still be accepted. Only an owner may ask.",
      args: { container: t.arg.id({ required: true }) },
      resolve: (_, { container }, { services, caller }) =>
        services.sharing.invitations.list(verified(caller), container),
    }),
    invitationOffer: t.field({
      type: OfferType,
      nullable: true,
      description: "Null unless the code can still be accepted. The app's key is enough to ask.",
      args: { code: t.arg.string({ required: true }) },
      resolve: (_, { code }, { services, caller }) => services.sharing.invitees.preview(verified(caller), code),
    }),
    receivedInvitations: t.field({
      type: [OfferType],
      description: "The open invitations to the caller's verified address.",
      resolve: (_, __, { services, caller }) => services.sharing.invitees.received(verified(caller)),
    }),
  }));

  builder.mutationFields((t) => ({
    createInvitation: t.field({
      type: NewInvitationType,
      description: "It replaces the container's earlier invitation to the same address.",
      args: { container: t.arg.id({ required: true }), input: t.arg({ type: InvitationInput, required: true }) },
      resolve: (_, { container, input }, { services, caller }) =>
        services.sharing.invitations.create(verified(caller), container, input),
    }),
    revokeInvitation: t.boolean({
      description: "False if there was none. Those who have accepted it keep their role.",
      args: { container: t.arg.id({ required: true }), id: t.arg.id({ required: true }) },
      resolve: (_, { container, id }, { services, caller }) =>
        services.sharing.invitations.revoke(verified(caller), container, id),
    }),
    acceptInvitation: t.field({
      type: ContainerType,
      description: "Safe to repeat, and never lowers a role.",
      args: { code: t.arg.string({ required: true, description: "Or the id of one of `receivedInvitations`." }) },
      resolve: (_, { code }, { services, caller }) => services.sharing.invitees.accept(verified(caller), code),
    }),
    shareWithEmail: t.boolean({
      description: "Sets the role of the member who joined with this address, or else invites it. NONE withdraws both.",
      args: {
        container: t.arg.id({ required: true }),
        email: t.arg.string({ required: true }),
        role: t.arg({ type: RoleEnum, required: true }),
        page: t.arg.string({ description: PAGE }),
      },
      resolve: (_, { container, ...input }, { services, caller }) =>
        services.sharing.members.shareWithEmail(verified(caller), container, input).then(() => true),
    }),
    leaveContainer: t.field({
      type: RoleEnum,
      description: "Gives up the caller's own grants. Returns the role that other grants still give it.",
      args: { container: t.arg.id({ required: true }) },
      resolve: (_, { container }, { services, caller }) => services.sharing.members.leave(verified(caller), container),
    }),
  }));
}
