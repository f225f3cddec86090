"""Small histories in other monitors' layouts. The rows are made up."""

import json

ZABBIX_HEADER = (
    '"Severity","Time","Recovery time","Status","Host","Problem","Duration","Ack","Actions","Tags"\n'
)
ZABBIX = ZABBIX_HEADER + (
    '"Disaster","2026-05-03 12:10:00 AM","","PROBLEM","Core router","No ping","1M 2d 3h","No","",""\n'
    '"High","2026-05-02 11:04:00 AM","2026-05-02 01:05:00 PM","RESOLVED",'
    '"sw1, sw2","Link, A","2h 1m","No","",""\n'
    '"Average","2026-05-01 10:00:00 PM","2026-05-01 10:30:00 PM","RESOLVED","sw1","Loss","30m","Yes","",""\n'
    '"Warning","2026-05-01 09:00:00 AM","","PROBLEM","café","Disk is 80% full","2d","No","","class: os"\n'
)
PAGERDUTY = (
    "id,incident_number,description,service_id,service_name,created_on,resolved_on,seconds_to_resolve,urgency\n"
    'Q1,1,"Away, again",PA,Web shop,2026-05-02T11:04:00-04:00,2026-05-02T11:30:00-04:00,1560,high\n'
    "Q2,2,Certificate,PB,mail,2026-05-03T11:00:00-04:00,2026-05-04T11:00:00-04:00,86400,low\n"
    "Q3,3,Away,PA,Web shop,2026-05-05T08:00:00-04:00,,,high\n"
)
UPTIMEROBOT = (
    "Event,Monitor,Monitor URL,Date-Time,Reason,Duration,Duration (in mins.)\n"
    'Down,Shop,https://shop.example,2026-05-14 12:00:00,Timeout,"0 hrs, 7 mins",7\n'
    'Up,Shop,https://shop.example,2026-05-14 10:01:00,OK,"1 hrs, 59 mins",119\n'
    'Started,Shop,https://shop.example,2026-05-14 10:00:00,Started,"0 hrs, 1 mins",1\n'
    'Paused,Shop,https://shop.example,2026-05-14 06:00:00,Paused,"4 hrs, 0 mins",240\n'
    'Up,Shop,https://shop.example,2026-05-14 02:05:30,OK,"3 hrs, 54 mins",235\n'
    'Down,Shop,https://shop.example,2026-05-14 02:00:00,Timeout,"0 hrs, 5 mins",6\n'
    'Up,Shop,https://shop.example,2026-05-14 00:00:00,OK,"2 hrs, 0 mins",120\n'
)


def at(clock):
    return f"2026-05-14T{clock}:00.000Z"


def pagerduty_incident(number, status, start, changed):
    return {
        "incident_number": number,
        "service": {"id": "PA", "summary": "shop"},
        "status": status,
        "urgency": "high",
        "created_at": at(start),
        "last_status_change_at": at(changed),
    }


def opsgenie_incident(services, priority, status, start, end=None):
    incident = {"tinyId": "7", "impactedServices": services, "priority": priority, "status": status}
    times = {"createdAt": at("09:00"), "updatedAt": at("20:00"), "impactStartDate": at(start)}
    return incident | times | ({"impactEndDate": at(end)} if end else {})


def update(clock, status, **changes):
    affected = [
        {"code": code, "name": f"Europe - {code}", "old_status": old, "new_status": new}
        for code, (old, new) in changes.items()
    ]
    times = {"created_at": at("23:00"), "display_at": at(clock)}
    return {"status": status, **times, "affected_components": affected or None}


def incident(status, start, end, components, *updates, impact="major", **more):
    return {
        "status": status,
        "impact": impact,
        "created_at": at(start),
        "started_at": at(start),
        "resolved_at": end and at(end),
        "incident_updates": updates[::-1],
        "components": [
            {"id": key, "name": name, "status": "major_outage"} for key, name in components.items()
        ],
        **more,
    }


def statuspage(*incidents, key="incidents"):
    return json.dumps({"page": {"id": "p", "name": "Example"}, key: incidents}, indent=1)


PAGERDUTY_API = json.dumps(
    {
        "incidents": [
            pagerduty_incident(1, "resolved", "01:00", "01:26"),
            pagerduty_incident(2, "acknowledged", "05:00", "05:02"),
        ],
        "more": True,
    }
)
OPSGENIE = json.dumps(
    {
        "data": [
            opsgenie_incident(["id-1", "id-2"], "P1", "resolved", "08:00", "08:45"),
            opsgenie_incident(["id-1"], "P3", "open", "12:00"),
            opsgenie_incident(["id-2"], "P2", "closed", "19:00"),
            opsgenie_incident(["id-3"], "P5", "closed", "10:00", "11:00"),
            opsgenie_incident([], "P1", "closed", "10:00", "11:00"),
        ]
    },
    indent=1,
)
STATUSPAGE = statuspage(
    incident(
        "investigating",
        "15:00",
        None,
        {"w": "Web"},
        update("15:00", "investigating", w=("operational", "partial_outage")),
    ),
    incident(
        "postmortem",
        "09:50",
        "12:00",
        {"a": "API", "w": "Web", "m": "Mail"},
        update(
            "10:00",
            "investigating",
            a=("operational", "degraded_performance"),
            m=("operational", "operational"),
        ),
        update(
            "10:30",
            "identified",
            a=("degraded_performance", "major_outage"),
            w=("operational", "major_outage"),
        ),
        update("11:00", "monitoring", a=("major_outage", "operational"), w=("major_outage", "major_outage")),
        update("12:00", "resolved"),
        update("14:00", "postmortem", w=("major_outage", "partial_outage")),
    ),
    incident("resolved", "05:00", "05:20", {"a": "API"}, update("05:20", "resolved"), impact="critical"),
    incident("resolved", "03:00", "04:00", {}, update("04:00", "resolved")),
)
UPTIMEROBOT_API = json.dumps(
    {
        "stat": "ok",
        "monitors": [
            {
                "id": 1,
                "friendly_name": "Shop",
                "logs": [
                    {"type": 99, "datetime": 1778724000, "duration": 60},
                    {"type": 2, "datetime": 1778720700, "duration": 3300},
                    {"type": 1, "datetime": 1778720400, "duration": 300},
                ],
            }
        ],
    }
)
EVENTS = (
    "component,time,status\n"
    "db,2026-05-14T03:00:00Z,UP\n"
    "web,2026-05-14T01:00:00Z,up\n"
    "db,2026-05-14T00:00:00Z,down\n"
    "db,2026-05-14T02:00:00Z,down\n"
    "web,2026-05-14T05:00:00Z,down\n"
    "db,2026-05-14T04:00:00Z,up\n"
)
DURATIONS = "components,start,Duration (min)\na;b,2026-05-14T01:00:00Z,90\nb,2026-05-14T05:00:00Z,2.5\n"
