"""Invented rows under the headers and codes of published surveys and demand models."""

import gzip

import pytest

from app.files.inputs import read_requests
from app.files.parsing.columns import TRIPS
from app.files.survey.guesses import guesses
from app.travel.straight import StraightLine
from tests.files.samples import upload
from tests.files.survey.samples import ZONES, essential, options_of, survey, times

MATSIM_PERSONS = """\
person;executed_score;first_act_x;first_act_y;first_act_type;householdId
p1;120.5;428000.0;5539000.0;home_28800;h1
p2;118.0;428000.0;5539000.0;home_28800;h1
"""
MATSIM_TRIPS = """\
person;trip_number;trip_id;dep_time;trav_time;wait_time;traveled_distance;euclidean_distance;\
main_mode;longest_distance_mode;modes;start_activity_type;end_activity_type;start_facility_id;\
start_link;start_x;start_y;end_facility_id;end_link;end_x;end_y;first_pt_boarding_stop;\
last_pt_egress_stop
p1;1;p1_1;07:40:00;00:20:00;00:00:00;6100;5000;car;car;walk-car-walk;home_28800;work_30600;null;\
4;428000.0;5539000.0;null;9;428000.0;5544000.0;;
p1;2;p1_2;24:10:00;00:15:00;00:00:00;6100;5000;car;car;walk-car-walk;work_30600;home_28800;null;\
9;428000.0;5544000.0;null;4;428000.0;5539000.0;;
p2;1;p2_1;09:00:00;00:35:00;00:04:00;6400;5000;pt;pt;walk-pt-walk;home_28800;leisure_3600;null;\
4;428000.0;5539000.0;null;9;428000.0;5544000.0;s1;s2
"""


@pytest.mark.parametrize(
    ("households", "ids"), [(MATSIM_PERSONS, ["h1"]), (MATSIM_TRIPS, ["p1", "p2"])]
)
def test_matsim(households, ids):
    packed = (gzip.compress(text.encode()) for text in (households, MATSIM_TRIPS))
    homes, read = survey(*packed, crs="EPSG:25832")
    assert [each.id for each in homes.items] == ids
    assert {each.home for each in homes.items} == {read.items[0].origin}
    assert times(read) == ["10 07:40-08:00", "11 00:10-00:25"]
    assert (essential(read), read.warnings) == ([True, True], [])


@pytest.mark.parametrize(
    ("periods", "expected"), [(("7.0", "17.0"), "07:00 17:00"), (("10", "29"), "07:30 17:00")]
)
def test_activitysim(periods, expected):
    homes, read = survey(
        "household_id,home_zone_id,income,hhsize,HHT,auto_ownership,num_workers\n9,1,5e4,2,1,1,1",
        "trip_id,person_id,household_id,primary_purpose,trip_num,outbound,trip_count,destination,"
        "origin,tour_id,purpose,destination_logsum,depart,trip_mode,mode_choice_logsum\n"
        f"81,5,9,univ,1,True,1,2,1,10,univ,,{periods[0]},DRIVEALONEFREE,0.1\n"
        f"85,5,9,univ,1,False,1,1,2,10,home,,{periods[1]},SHARED2FREE,0.1\n"
        "89,6,9,othmaint,1,True,1,3,1,11,othmaint,,9,WALK_LOC,0.1",
        zones=ZONES,
    )
    assert (homes.items[0].members, homes.items[0].vehicles_owned) == (2, 1)
    assert [time[3:] for time in times(read)] == expected.split()
    assert essential(read) == [True, True]


def test_the_national_household_travel_survey_of_the_united_states():
    homes, read = survey(
        "HOUSEID,TRAVDAY,HHSIZE,HHVEHCNT,WTHHFIN,TRACT\n30000007,02,2,-8,187.31,1",
        "HOUSEID,PERSONID,TDTRPNUM,STRTTIME,ENDTIME,TRVLCMIN,TRPTRANS,NUMONTRP,DRVR_FLG,WHYTO,"
        "TRAVDAY,O,D\n"
        "30000007,01,01,0745,0810,25,03,2,01,03,02,1,2\n"
        "30000007,01,02,1700,1730,30,03,-9,01,01,02,2,1\n"
        "30000007,02,01,0745,0810,25,03,2,02,11,02,1,2\n"
        "30000007,02,02,1000,1100,60,11,1,-1,01,02,2,1\n",
        column=["zone=TRACT", "origin_zone=O", "destination_zone=D", "purpose=WHYTO"],
        zones=ZONES,
        modes="3,4,5,6",
        essential_purposes="3,4,8",
        home_purpose="1,2",
        one_day=True,
    )
    assert (homes.items[0].vehicles_owned, homes.items[0].weight) == (None, 187.31)
    assert times(read) == ["10 07:45-08:10", "10 17:00-17:30"]
    assert [(trip.passengers, trip.essential) for trip in read.items] == [(2, True), (1, True)]


def test_the_national_travel_survey_of_england():
    _, read = survey(
        "HouseholdID\tPSUID\tArea\n2019000001\t1\t1",
        "TripID\tIndividualID\tHouseholdID\tTravDay\tJourSeq\tMainMode_B04ID\tTripPurpTo_B01ID\t"
        "TripStart\tTripEnd\tTripOrigGOR_B02ID\tTripDestGOR_B02ID\n"
        "1\t7\t2019000001\t1\t1\t3\t1\t480\t505\t1\t2\n"
        "2\t7\t2019000001\t1\t2\t3\t23\t1050\t1080\t2\t1\n"
        "3\t7\t2019000001\t6\t1\t3\t4\t600\t620\t1\t2\n"
        "4\t7\t2019000001\t6\t2\t1\t23\t-8\t-8\t2\t1\n",
        column=[
            *("zone=Area", "mode=MainMode_B04ID", "purpose=TripPurpTo_B01ID"),
            *("origin_zone=TripOrigGOR_B02ID", "destination_zone=TripDestGOR_B02ID"),
        ],
        zones=ZONES,
        time_unit="minutes",
        modes="3,4",
        essential_purposes="1,2,3",
        home_purpose="23",
    )
    assert times(read) == ["10 08:00-08:25", "10 17:30-18:00", "15 10:00-10:20"]
    assert essential(read) == [True, True, False]


def test_the_puget_sound_survey():
    homes, read = survey(
        "hhid,hhsize,vehicle_count,final_home_lat,final_home_lng\n17,2 people,0 (no vehicles),50,8",
        "hhid,personid,tripid,traveldate,daynum,depart_time_hhmm,arrival_time_hhmm,origin_lat,"
        "origin_lng,dest_lat,dest_lng,origin_purpose,dest_purpose,mode_1,travelers_total\n"
        "17,1701,1701001,2019-05-07,1,8:05 AM,8:30 AM,50,8,50.05,8,Went home,"
        "Went to primary workplace,Household vehicle 1,1\n"
        "17,1701,1701002,2019-05-07,1,12:40 AM,1:00 AM,50.05,8,50,8,Went to primary workplace,"
        "Went home,Household vehicle 1,1\n"
        "17,1702,1702001,2019-05-07,1,9:00 AM,9:50 AM,50,8,50.05,8,Went home,"
        'Went grocery shopping,"Walk, jog, or wheelchair",1\n',
        one_day=True,
    )
    assert (homes.items[0].members, homes.items[0].vehicles_owned) == (2, 0)
    assert (times(read), essential(read)) == (["10 08:05-08:30", "11 00:40-01:00"], [True, True])


def test_the_victorian_survey():
    _, read = survey(
        "HHID,HOMESA1,CARS\nY12H01,1,2",
        "TRIPID,PERSID,HHID,TRIPNO,STARTHOUR,STARTIME,ARRTIME,TRAVTIME,ORIGSA1,DESTSA1,ORIGPURP1,"
        "DESTPURP1,LINKMODE\n"
        "T1,P1,Y12H01,1,8,495,520,25,1,2,At Home,Pick-up or Drop-off Someone,Vehicle Driver\n"
        "T2,P2,Y12H01,1,8,495,520,25,1,2,At Home,Education,Vehicle Passenger\n"
        "T3,P2,Y12H01,2,15,930,990,60,2,1,Education,At Home,Public Bus\n"
        "T4,P1,Y12H01,2,9,570,590,20,2,3,Pick-up or Drop-off Someone,Buy Something,Vehicle Driver",
        column=["zone=HOMESA1", "origin_zone=ORIGSA1", "destination_zone=DESTSA1"],
        zones=ZONES,
        time_unit="minutes",
    )
    assert [(t.id, t.passengers, t.essential) for t in read.items] == [
        ("T1", 2, True),
        ("T4", 1, False),
    ]
    assert times(read) == ["10 08:15-08:40", "10 09:30-09:50"]


def test_the_dutch_survey_which_is_one_file():
    content = (
        "OPID;WoPC;HHPers;VerplNr;Doel;VertPC;AankPC;Hvm;VertUur;VertMin;AankUur;AankMin\n"
        "55;1;3;1;2;1;2;1;8;5;8;30\n55;1;3;2;1;2;1;1;23;50;24;10\n56;2;1;1;7;2;3;9;10;0;10;45\n"
    )
    columns = "household_id=OPID zone=WoPC trip_id=VerplNr purpose=Doel mode=Hvm origin_zone=VertPC"
    columns += " destination_zone=AankPC depart=VertUur depart_minute=VertMin arrive=AankUur"
    homes, read = survey(
        content,
        content,
        column=[*columns.split(), "arrive_minute=AankMin"],
        zones=ZONES,
        modes="1",
        essential_purposes="2",
        home_purpose="1",
    )
    assert [(each.id, each.home.lat) for each in homes.items] == [("55", 50), ("56", 50.05)]
    assert (times(read), essential(read)) == (["10 08:05-08:30", "10 23:50-00:10"], [True, True])


def test_the_german_survey():
    columns = "person_id=P_ID trip_id=W_ID purpose=W_ZWECK mode=hvm_imp depart=W_SZS"
    _, read = survey(
        "H_ID;zone\n1;1",
        "H_ID;P_ID;W_ID;W_ZWECK;hvm_imp;W_SZS;W_SZM;W_AZS;W_AZM;o_zone;d_zone\n"
        "1;1;1;1;4;7;0;7;25;1;2\n1;1;2;8;4;99;99;99;99;2;1\n1;2;1;4;2;9;0;9;30;1;2\n",
        column=[*columns.split(), "depart_minute=W_SZM", "arrive=W_AZS", "arrive_minute=W_AZM"],
        zones=ZONES,
        modes="3,4",
        essential_purposes="1,2,3",
        home_purpose="8",
        skip_bad_rows=True,
    )
    assert (times(read), {fault.row for fault in read.skipped}) == (["10 07:00-07:25"], {3})


def test_the_swiss_microcensus():
    columns = "household_id=HHNR lon=W_X lat=W_Y trip_id=WEGNR depart=f51100 arrive=f51400"
    columns += " origin_lon=S_X origin_lat=S_Y destination_lon=Z_X destination_lat=Z_Y"
    _, read = survey(
        "HHNR,W_X,W_Y\n100004,8,50\n100007,8,50.001",
        "HHNR,WEGNR,f51100,f51400,wzweck1,wzweck2,wmittel,S_X,S_Y,Z_X,Z_Y\n"
        "100004,1,445,470,2,1,9,8,50,8,50.05\n100004,2,1450,1475,2,2,9,8,50.05,8,50\n"
        "100007,1,600,600,-99,-99,-99,-97,-97,-97,-97\n",
        column=[*columns.split(), "purpose=wzweck1", "mode=wmittel"],
        time_unit="minutes",
        modes="9",
        essential_purposes="2",
    )
    assert (times(read), essential(read)) == (["10 07:25-07:50", "11 00:10-00:35"], [True, True])


def test_the_madrid_survey():
    header = "ID_HOGAR;ID_IND;ID_VIAJE;VORI;VORIHORAINI;VDES;VDESHORAFIN;VORIZT1259;VDESZT1259;"
    header += "MODO_PRIORITARIO"
    guessed = guesses(header.split(";"), (each.name for each in TRIPS))
    columns = "zone=ZT1259 purpose=VDES origin_zone=VORIZT1259 destination_zone=VDESZT1259"
    _, read = survey(
        "ID_HOGAR;ZT1259\n189;1",
        f"{header}\n189;1;1;1;745;2;810;1;2;11\n189;1;2;2;1830;1;1905;2;1;11\n"
        "189;2;1;1;900;5;915;1;2;24\n",
        column=[*map("=".join, guessed.items()), *columns.split()],
        zones=ZONES,
        modes="11",
        essential_purposes="2,3,4,6,7",
        home_purpose="1",
    )
    assert (times(read), essential(read)) == (["10 07:45-08:10", "10 18:30-19:05"], [True, True])


def test_the_sao_paulo_survey_whose_one_file_has_rows_for_people_who_stayed_at_home():
    header = "ID_DOM,ID_PESS,ZONA,ZONA_O,ZONA_D,MOTIVO_O,MOTIVO_D,MODO1,MODOPRIN,H_SAIDA,MIN_SAIDA,"
    header += "H_CHEG,MIN_CHEG"
    content = (
        f"{header}\n11,1101,1,1,2,8,3,9,9,6,5,6,50\n11,1101,1,2,1,3,8,9,1,18,0,19,10\n"
        "12,1201,2,,,,,,,,,,\n"
    )
    guessed = guesses(header.split(","), (each.name for each in TRIPS))
    assert (guessed["mode"], guessed["purpose"]) == ("MODOPRIN", "MOTIVO_D")
    columns = "zone=ZONA origin_zone=ZONA_O destination_zone=ZONA_D"
    homes, read = survey(
        content,
        content,
        column=[*map("=".join, guessed.items()), *columns.split()],
        zones=ZONES,
        modes="9",
        essential_purposes="1,2,3",
        home_purpose="8",
    )
    assert ([each.id for each in homes.items], times(read)) == (["11", "12"], ["10 06:05-06:50"])


@pytest.mark.parametrize(
    ("content", "duration_s"),
    [
        (
            "VendorID,tpep_pickup_datetime,tpep_dropoff_datetime,passenger_count,trip_distance,"
            "PULocationID,DOLocationID\n2,2030-04-13 09:00:00,2030-04-13 09:21:40,1,4.1,1,2",
            1300,
        ),
        (
            "Trip ID,Taxi ID,Trip Start Timestamp,Trip End Timestamp,Trip Seconds,Pickup Centroid "
            "Latitude,Pickup Centroid Longitude,Dropoff Centroid Latitude,Dropoff Centroid "
            "Longitude\nab12,cd34,04/13/2030 09:00:00 AM,04/13/2030 09:15:00 AM,1300,50,8,50.05,8",
            1300,
        ),
        ("from_lat,from_lon,to_lat,to_lon,departure\n50,8,50.05,8,2030-04-13 09:00", 868),
    ],
    ids=["New York", "Chicago", "one time"],
)
def test_a_log_of_taxi_rides_is_a_file_of_requests(content, duration_s):
    options = options_of(zones=ZONES, flex="5")
    (request,) = read_requests(upload(content), options, StraightLine(30, 1.3)).items
    nine = 1_902_294_000
    assert (request.destination.lat, request.duration_s) == (50.05, duration_s)
    assert (request.earliest_departure, request.latest_arrival) == (
        nine - 300,
        nine + duration_s + 300,
    )
