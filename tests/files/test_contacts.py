"""The people that a households file names."""

from app.files.inputs import ReadOptions, Upload, read_households


def test_a_name_loses_its_control_characters():
    text = 'household_id,lat,lon,email,name\nh1,47,8,a@example.org,"\x1b[32mA\x07\nmember\x1b[0m"\n'
    (contact,) = read_households(Upload("h.csv", text.encode()), ReadOptions()).contacts
    assert contact.name == "A member"
