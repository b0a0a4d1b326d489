/** Internal type. DO NOT USE DIRECTLY. */
type Exact<T extends { [key: string]: unknown }> = { [K in keyof T]: T[K] };
/** Internal type. DO NOT USE DIRECTLY. */
export type Incremental<T> = T | { [P in keyof T]?: P extends ' $fragmentName' | '__typename' ? T[P] : never };
export type InvitationInput = {
  /** Mails the invitation, which only a user with this verified address can accept. */
  email?: string | null | undefined;
  /** Default: 1. */
  maxUses?: number | null | undefined;
  /** The page of the app that the mail's link opens. Without one, the mail has the bare code. */
  page?: string | null | undefined;
  role: Role;
  /** Default: a week. */
  ttlSeconds?: number | null | undefined;
};

export type PrincipalInput = {
  id?: string | null | undefined;
  kind: PrincipalKind;
};

/** PUBLIC: any caller of the container's app, anonymous too. USERS: any signed-in one. APP: another app, by id. */
export type PrincipalKind =
  | 'APP'
  | 'GROUP'
  | 'PUBLIC'
  | 'SUBJECT'
  | 'USERS';

export type Role =
  | 'EDITOR'
  | 'NONE'
  | 'OWNER'
  | 'VIEWER';

export type InvitationFieldsFragment = { id: string, role: Role, email: string | null, invitedBy: string | null, maxUses: number, uses: number, createdAt: number, expiresAt: number };

export type OfferFieldsFragment = { id: string, role: Role, email: string | null, inviterName: string | null, title: string | null, template: string | null, expiresAt: number };

export type MembersQueryVariables = Exact<{
  container: string;
}>;


export type MembersQuery = { members: Array<{ subject: string, role: Role, isYou: boolean, name: string | null, picture: string | null, email: string | null }> };

export type GrantsQueryVariables = Exact<{
  container: string;
}>;


export type GrantsQuery = { container: { grants: Array<{ kind: PrincipalKind, id: string | null, role: Role, collections: Array<string> | null }> } | null };

export type InvitationsQueryVariables = Exact<{
  container: string;
}>;


export type InvitationsQuery = { invitations: Array<{ id: string, role: Role, email: string | null, invitedBy: string | null, maxUses: number, uses: number, createdAt: number, expiresAt: number }> };

export type OfferQueryVariables = Exact<{
  code: string;
}>;


export type OfferQuery = { invitationOffer: { id: string, role: Role, email: string | null, inviterName: string | null, title: string | null, template: string | null, expiresAt: number } | null };

export type ReceivedQueryVariables = Exact<{ [key: string]: never; }>;


export type ReceivedQuery = { receivedInvitations: Array<{ id: string, role: Role, email: string | null, inviterName: string | null, title: string | null, template: string | null, expiresAt: number }> };

export type ShareMutationVariables = Exact<{
  container: string;
  principal: PrincipalInput;
  role: Role;
  collections?: Array<string> | string | null | undefined;
}>;


export type ShareMutation = { setRole: { role: Role } };

export type ShareWithEmailMutationVariables = Exact<{
  container: string;
  email: string;
  role: Role;
  page?: string | null | undefined;
}>;


export type ShareWithEmailMutation = { shareWithEmail: boolean };

export type InviteMutationVariables = Exact<{
  container: string;
  input: InvitationInput;
}>;


export type InviteMutation = { createInvitation: { code: string, invitation: { id: string, role: Role, email: string | null, invitedBy: string | null, maxUses: number, uses: number, createdAt: number, expiresAt: number } } };

export type RevokeMutationVariables = Exact<{
  container: string;
  id: string;
}>;


export type RevokeMutation = { revokeInvitation: boolean };

export type AcceptMutationVariables = Exact<{
  code: string;
}>;


export type AcceptMutation = { acceptInvitation: { ref: string } };

export type LeaveMutationVariables = Exact<{
  container: string;
}>;


export type LeaveMutation = { leaveContainer: Role };

export type DeleteMutationVariables = Exact<{
  container: string;
}>;


export type DeleteMutation = { deleteContainer: boolean };

export type RenameMutationVariables = Exact<{
  container: string;
  title?: string | null | undefined;
}>;


export type RenameMutation = { updateContainer: { id: string } };

type Typed<Result, Variables> = string & { __apiType?: (variables: Variables) => Result };
export const MembersDocument: Typed<MembersQuery, MembersQueryVariables> = "query Members($container:ID!){members(container:$container){subject role isYou name picture email}}";
export const GrantsDocument: Typed<GrantsQuery, GrantsQueryVariables> = "query Grants($container:ID!){container(container:$container){grants{kind id role collections}}}";
export const InvitationsDocument: Typed<InvitationsQuery, InvitationsQueryVariables> = "fragment InvitationFields on Invitation{id role email invitedBy maxUses uses createdAt expiresAt}query Invitations($container:ID!){invitations(container:$container){...InvitationFields}}";
export const OfferDocument: Typed<OfferQuery, OfferQueryVariables> = "fragment OfferFields on InvitationOffer{id role email inviterName title template expiresAt}query Offer($code:String!){invitationOffer(code:$code){...OfferFields}}";
export const ReceivedDocument: Typed<ReceivedQuery, ReceivedQueryVariables> = "fragment OfferFields on InvitationOffer{id role email inviterName title template expiresAt}query Received{receivedInvitations{...OfferFields}}";
export const ShareDocument: Typed<ShareMutation, ShareMutationVariables> = "mutation Share($container:ID!$principal:PrincipalInput!$role:Role!$collections:[String!]){setRole(container:$container principal:$principal role:$role collections:$collections){role}}";
export const ShareWithEmailDocument: Typed<ShareWithEmailMutation, ShareWithEmailMutationVariables> = "mutation ShareWithEmail($container:ID!$email:String!$role:Role!$page:String){shareWithEmail(container:$container email:$email role:$role page:$page)}";
export const InviteDocument: Typed<InviteMutation, InviteMutationVariables> = "fragment InvitationFields on Invitation{id role email invitedBy maxUses uses createdAt expiresAt}mutation Invite($container:ID!$input:InvitationInput!){createInvitation(container:$container input:$input){code invitation{...InvitationFields}}}";
export const RevokeDocument: Typed<RevokeMutation, RevokeMutationVariables> = "mutation Revoke($container:ID!$id:ID!){revokeInvitation(container:$container id:$id)}";
export const AcceptDocument: Typed<AcceptMutation, AcceptMutationVariables> = "mutation Accept($code:String!){acceptInvitation(code:$code){ref}}";
export const LeaveDocument: Typed<LeaveMutation, LeaveMutationVariables> = "mutation Leave($container:ID!){leaveContainer(container:$container)}";
export const DeleteDocument: Typed<DeleteMutation, DeleteMutationVariables> = "mutation Delete($container:ID!){deleteContainer(container:$container)}";
export const RenameDocument: Typed<RenameMutation, RenameMutationVariables> = "mutation Rename($container:ID!$title:String){updateContainer(container:$container input:{title:$title}){id}}";
