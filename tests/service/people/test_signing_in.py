import pytest

from tests.scheme import answer, faulty_fields, household, problem

NO_KEY = {"Authorization": ""}


def ask(scheme, email):
    return scheme.http.post("/v1/sign-in", json={"email": email}, headers=NO_KEY)


def redeem(scheme, token):
    return scheme.http.post("/v1/sessions", json={"token": token}, headers=NO_KEY)


def token_in(mail):
    return mail.get_content().strip().rpartition("token=")[2]


@pytest.mark.both_stores
def test_a_mailed_link_works_once_and_only_as_it_was_sent(mailing):
    mailing.load([household("h", 0)])
    person = {"email": "Member@Example.org", "name": "A member", "role": "household"}
    answer(mailing.http.post("/v1/admin/people", json=person | {"household_id": "h"}), 201)
    (invitation,) = mailing.post()
    assert invitation.recipients == ["member@example.org"]
    assert "http://testserver/#token=" in invitation.get_content()
    token = token_in(invitation)

    problem(redeem(mailing, token[:-1] + "AB"[token[-1] == "A"]), 401, "unauthorized")
    as_key = {"Authorization": f"Bearer {token}"}
    problem(mailing.http.get("/v1/me", headers=as_key), 401, "unauthorized")
    key = answer(redeem(mailing, token), 201)["key"]
    problem(redeem(mailing, token), 401, "unauthorized")
    problem(redeem(mailing, key), 401, "unauthorized")
    me = answer(mailing.http.get("/v1/me", headers={"Authorization": f"Bearer {key}"}))
    assert (me["household_id"], me["person"]["name"]) == ("h", "A member")
    assert answer(mailing.http.get("/v1/admin/keys"))["keys"] == []


def test_links_and_sessions_expire(mailing):
    session = mailing.person("r@example.org", "renter")
    mailing.post()
    answer(ask(mailing, "r@example.org"), 202)
    (mail,) = mailing.post()
    mailing.clock.set("05:15")
    problem(redeem(mailing, token_in(mail)), 401, "unauthorized")
    mailing.clock.set("724:59")
    answer(mailing.http.get("/v1/me", headers=session))
    mailing.clock.set("725:00")
    problem(mailing.http.get("/v1/me", headers=session), 401, "unauthorized")


def test_known_and_unknown_addresses_get_the_same_answers_and_the_same_limit(mailing):
    mailing.person("known@example.org", "renter")
    mailing.post()
    known, unknown = (
        [(it.status_code, it.text) for it in (ask(mailing, address) for _ in range(6))]
        for address in ("known@example.org", "unknown@example.org")
    )
    assert known == unknown
    assert [status for status, _ in known] == [202] * 5 + [429]
    assert {address for each in mailing.post() for address in each.recipients} == {
        "known@example.org"
    }


def test_a_strangers_host_header_never_reaches_a_link(mailing):
    mailing.person("r@example.org", "renter")
    mailing.post()
    forged = NO_KEY | {"X-Forwarded-Host": "elsewhere.example"}
    answer(mailing.http.post("/v1/sign-in", json={"email": "r@example.org"}, headers=forged), 202)
    assert "http://testserver/#token=" in mailing.post()[0].get_content()


def test_sessions_are_listed_and_ended_by_their_owner_or_an_admin(scheme):
    http, other = scheme.http, scheme.person("other@example.org", "renter")
    phone = scheme.person("r@example.org", "renter")
    person_id = answer(http.get("/v1/me", headers=phone))["person"]["id"]
    invitations = f"/v1/admin/people/{person_id}/invitations"
    laptop, tablet = (
        scheme.sign_in(answer(http.post(invitations), 201)["invitation_url"]) for _ in "12"
    )
    lost, kept = (
        answer(http.post("/v1/calendar-links", json={}, headers=it), 201)["url"]
        for it in (phone, laptop)
    )
    listed = answer(http.get("/v1/sessions", headers=phone))["sessions"]
    (phones,) = (each["id"] for each in listed if each["current"])
    assert len(listed) == 3

    problem(http.delete(f"/v1/sessions/{phones}", headers=other), 404, "not_found")
    answer(http.delete(f"/v1/sessions/{phones}", headers=laptop), 204)
    answer(http.delete("/v1/sessions/current", headers=laptop), 204)
    assert (http.get(lost).status_code, http.get(kept).status_code) == (404, 200)
    (last,) = answer(http.get(f"/v1/admin/people/{person_id}/sessions"))["sessions"]
    answer(http.delete(f"/v1/sessions/{last['id']}"), 204)
    for ended in phone, laptop, tablet:
        problem(http.get("/v1/me", headers=ended), 401, "unauthorized")
    answer(http.delete(f"/v1/admin/people/{person_id}"), 204)
    assert http.get(kept).status_code == 404


@pytest.mark.both_stores
def test_calendar_links_end_with_the_key_that_made_them_unless_they_are_kept(scheme):
    def link_of_new_key():
        key = answer(
            scheme.http.post("/v1/admin/keys", json={"role": "renter", "renter_id": "r"}), 201
        )
        own = {"Authorization": f"Bearer {key['key']}"}
        return key["id"], answer(scheme.http.post("/v1/calendar-links", json={}, headers=own), 201)

    (lost, first), (replaced, second), (_, third) = (link_of_new_key() for _ in range(3))
    answer(scheme.http.delete(f"/v1/admin/keys/{lost}"), 204)
    answer(scheme.http.delete(f"/v1/admin/keys/{replaced}?keep_links=true"), 204)
    assert [scheme.http.get(it["url"]).status_code for it in (first, second, third)] == [
        404,
        200,
        200,
    ]


def test_correcting_an_address_ends_the_sessions_that_the_old_one_began(scheme):
    stranger = scheme.person("mistyped@example.org", "renter")
    person_id = answer(scheme.http.get("/v1/me", headers=stranger))["person"]["id"]
    answer(scheme.http.patch(f"/v1/admin/people/{person_id}", json={"email": "r@example.org"}))
    problem(scheme.http.get("/v1/me", headers=stranger), 401, "unauthorized")


def test_an_outsider_applies_and_can_sign_in_only_once_approved(mailing):
    http, wish = mailing.http, {"email": "new@example.org", "name": "An outsider"}
    for _ in range(2):
        answer(http.post("/v1/applications", json=wish, headers=NO_KEY), 202)
    answer(ask(mailing, wish["email"]), 202)
    assert mailing.post() == []
    assert answer(http.get("/v1/admin/attention"))["applications"] == 1
    (applicant,) = answer(http.get("/v1/admin/people?approved=false"))["people"]
    answer(http.post(f"/v1/admin/people/{applicant['id']}/invitations"), 201)
    session = mailing.sign_in(mailing.post()[0].get_content())
    assert (
        mailing.commuters(0).book(6, "10:00", "11:00", headers=session)["renter_id"]
        == applicant["id"]
    )


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"email": "a@example.org\r\nBcc: b@example.org"}, "email"),
        ({"email": "a@example.org, b@example.org"}, "email"),
        ({"email": "TAKEN@example.org"}, "email"),
        ({"name": "Two\nlines"}, "name"),
        ({"role": "household"}, "household_id"),
        ({"household_id": "h"}, "household_id"),
        ({"renter_id": "household:h"}, "renter_id"),
    ],
)
def test_a_bad_person_is_refused(scheme, change, field):
    scheme.person("taken@example.org", "treasurer")
    body = {"email": "a@example.org", "name": "A renter", "role": "renter"} | change
    assert faulty_fields(scheme.http.post("/v1/admin/people", json=body)) == [field]


def test_a_households_file_may_carry_people_and_they_go_with_their_household(mailing):
    rows = [
        "household_id,lat,lon,E-mail,Name",
        "h1,48,11,one@example.org; two@example.org,First; Second",
        "h1,48,11,third@example.org,",
        "h2,48.01,11,no address,Nobody",
        "h3,48.02,11,one@example.org,Again",
    ]
    read = answer(mailing.http.post("/v1/admin/households", content="\n".join(rows)))
    assert (read["rows"], read["notes"]["people added or renamed"], len(read["warnings"])) == (
        3,
        3,
        2,
    )
    people = answer(mailing.http.get("/v1/admin/people"))["people"]
    assert {(it["name"], it["household_id"]) for it in people} == {
        (name, "h1") for name in ("First", "Second", "third")
    }
    assert mailing.post() == []
    answer(ask(mailing, "two@example.org"), 202)
    session = mailing.sign_in(mailing.post()[0].get_content())
    answer(mailing.http.delete("/v1/admin/households/h1"), 204)
    problem(mailing.http.get("/v1/me", headers=session), 401, "unauthorized")
    assert answer(mailing.http.get("/v1/admin/people"))["people"] == []
