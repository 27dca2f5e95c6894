\ Two workshops make tables and chairs from one stock of timber.
Maximize
 profit: 90 north_tables + 40 north_chairs + 80 south_tables + 45 south_chairs
Subject To
 north_joinery:   4 north_tables + 2 north_chairs <= 80
 north_finishing: 2 north_tables +   north_chairs <= 50
 south_joinery:   3 south_tables + 3 south_chairs <= 90
 south_finishing: 2 south_tables +   south_chairs <= 40
 timber: 5 north_tables + 2 north_chairs + 5 south_tables + 2 south_chairs <= 180
End
